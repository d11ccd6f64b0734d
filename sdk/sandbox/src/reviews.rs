//! Reviews of goods, and the comments under them.

use std::collections::BTreeMap;
use std::ops::Bound;

use serde_json::json;
use yandex_market::feedback::{
    DeleteGoodsFeedbackComment, GetGoodsFeedbackComments, GetGoodsFeedbacks,
    SkipGoodsFeedbacksReaction, UpdateGoodsFeedbackComment,
};
use yandex_market::ids::{BusinessId, FeedbackCommentId, FeedbackId, OfferId, OrderId};
use yandex_market::jiff::{Span, Timestamp};
use yandex_market::models::{
    FeedbackReactionStatus, GoodsFeedback, GoodsFeedbackComment, GoodsFeedbackCommentAuthor,
    GoodsFeedbackCommentAuthorType, GoodsFeedbackCommentCreatedNotification,
    GoodsFeedbackCommentStatus, GoodsFeedbackCommentsPage, GoodsFeedbackCreatedNotification,
    GoodsFeedbackDescription, GoodsFeedbackIdentifiers, GoodsFeedbackStatistics,
    GoodsFeedbacksPage,
};
use yandex_market::moscow;

use crate::calendar::in_milliseconds;
use crate::filter::{allows, allows_one, allows_optional, check_is_seller};
use crate::orders::{OrderRecord, Stage};
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;
use crate::{Refusal, Seller};

#[derive(Debug, Default)]
pub(crate) struct Reviews {
    reviews: BTreeMap<(BusinessId, FeedbackId), GoodsFeedback>,
    comments: BTreeMap<(BusinessId, FeedbackCommentId), GoodsFeedbackComment>,
    comments_written: i64,
}

impl Reviews {
    fn review(&mut self, business: BusinessId, id: FeedbackId) -> Result<&mut GoodsFeedback> {
        self.reviews
            .get_mut(&(business, id))
            .ok_or_else(|| Refusal::not_found("Grade not found."))
    }

    fn own_comment(
        &mut self,
        business: BusinessId,
        id: FeedbackCommentId,
    ) -> Result<&mut GoodsFeedbackComment> {
        let comment = self
            .comments
            .get_mut(&(business, id))
            .filter(|comment| comment.can_modify == Some(true));
        comment.ok_or_else(no_access)
    }
}

fn no_access() -> Refusal {
    Refusal::forbidden("No access to comment modifying.")
}

pub(crate) fn routes(routes: &mut Routes) {
    routes.add(list);
    routes.add(list_comments).needs_body();
    routes.add(write_comment);
    routes.add(delete_comment);
    routes.add(skip);
    routes.control("reviews", |state, body| {
        body.allow_only(&["orderId", "offerId", "rating", "text"])?;
        let order = state.orders.get(body.required("orderId")?)?.clone();
        let id = add_review(
            state,
            &order,
            body.required("offerId")?,
            body.required("rating")?,
            &body.required::<String>("text")?,
        )?;
        Ok(json!({ "feedbackId": id }))
    });
    routes.control("reviews/comment", |state, body| {
        body.allow_only(&["businessId", "feedbackId", "text"])?;
        let id = comment_as_buyer(
            state,
            body.required("businessId")?,
            body.required("feedbackId")?,
            &body.required::<String>("text")?,
        )?;
        Ok(json!({ "commentId": id }))
    });
}

/// The range of time that a list covers. Neither end is included.
fn range(now: Timestamp, request: &GetGoodsFeedbacks) -> Result<(Timestamp, Timestamp)> {
    let to = request.date_time_to.unwrap_or(now);
    let earliest = moscow::instant(moscow::time(to).saturating_sub(Span::new().months(6)))
        .unwrap_or(Timestamp::MIN);
    let from = request.date_time_from.unwrap_or(earliest);
    require!(
        from <= to,
        "Date field dateTimeTo must be greater or equal to dateTimeFrom!"
    );
    require!(
        from >= earliest,
        "Invalid filters: interval between {from} and {to} is more than 6 months."
    );
    Ok((from, request.date_time_to.unwrap_or(Timestamp::MAX)))
}

fn list(
    state: &mut State,
    context: &Context<'_>,
    request: GetGoodsFeedbacks,
) -> Result<GoodsFeedbacksPage> {
    known_values!(request.reaction_status.iter() => "reactionStatus");
    let only_unanswered = request.reaction_status == Some(FeedbackReactionStatus::NeedReaction);
    let has_other_filters = only_unanswered
        || request.date_time_from.or(request.date_time_to).is_some()
        || request.rating_values.is_some()
        || request.offer_ids.is_some()
        || request.paid.is_some();
    if request.feedback_ids.is_some() && has_other_filters {
        return Err(Refusal::not_simulated(
            "feedbackIds together with other filters, which Yandex says not to send",
        ));
    }
    let (from, to) = range(state.now, &request)?;
    let is_wanted = |review: &GoodsFeedback| {
        allows(&request.feedback_ids, &review.feedback_id)
            && (request.feedback_ids.is_some()
                || (from < review.created_at && review.created_at < to))
            && (review.need_reaction || !only_unanswered)
            && allows(&request.rating_values, &review.statistics.rating)
            && allows_optional(&request.offer_ids, &review.identifiers.offer_id)
            && allows_one(&request.paid, &false)
    };
    let start: Bound<FeedbackId> = context.page_start(&request.page_token)?;
    let found = (state
        .reviews
        .reviews
        .range((start.map(|id| (context.business, id)), Bound::Unbounded)))
    .filter(|((business, _), review)| *business == context.business && is_wanted(review))
    .map(|((_, id), review)| (id, review.clone()));
    let (reviews, paging) = context.page(page_size(request.limit, 25, 50), found);
    Ok(GoodsFeedbacksPage::new(reviews).paging(paging))
}

fn list_comments(
    state: &mut State,
    context: &Context<'_>,
    request: GetGoodsFeedbackComments,
) -> Result<GoodsFeedbackCommentsPage> {
    check_is_seller(&request.source_type)?;
    require!(
        request.feedback_id.is_some() != request.comment_ids.is_some(),
        "Exactly one of feedbackId and commentIds must be specified"
    );
    if let Some(id) = request.feedback_id {
        state.reviews.review(context.business, id)?;
    }
    let is_wanted = |comment: &GoodsFeedbackComment| {
        allows_one(&request.feedback_id, &comment.feedback_id)
            && allows(&request.comment_ids, &comment.id)
    };
    let start: Bound<FeedbackCommentId> = context.page_start(&request.page_token)?;
    let found = (state
        .reviews
        .comments
        .range((start.map(|id| (context.business, id)), Bound::Unbounded)))
    .filter(|((business, _), comment)| *business == context.business && is_wanted(comment))
    .map(|((_, id), comment)| (id, comment.clone()));
    let (comments, paging) = context.page(page_size(request.limit, 25, 50), found);
    Ok(GoodsFeedbackCommentsPage::new(comments).paging(paging))
}

fn has_foreign_link(text: &str) -> bool {
    let mut hosts = text
        .split("://")
        .skip(1)
        .filter_map(|rest| rest.split(['/', ' ', '\n']).next());
    hosts.any(|host| host != "market.yandex.ru")
}

fn write_comment(
    state: &mut State,
    context: &Context<'_>,
    request: UpdateGoodsFeedbackComment,
) -> Result<Option<GoodsFeedbackComment>> {
    check_is_seller(&request.source_type)?;
    let (business, review, wanted) = (context.business, request.feedback_id, request.comment);
    let mut all_reviews = state.reviews.reviews.keys();
    if all_reviews.any(|(owner, id)| *id == review && *owner != business) {
        return Err(Refusal::forbidden("No access to feedback modifying."));
    }
    state.reviews.review(business, review)?;
    let comments = || {
        state
            .reviews
            .comments
            .values()
            .filter(|comment| comment.feedback_id == review)
    };
    require!(
        !has_foreign_link(&wanted.text),
        "Illegal url in comment text."
    );
    require!(
        !comments().any(|other| other.text == wanted.text
            && other.can_modify == Some(true)
            && Some(other.id) != wanted.id),
        "Duplicate comment."
    );
    if wanted
        .id
        .or(wanted.parent_id)
        .is_some_and(|id| comments().all(|comment| comment.id != id))
    {
        return Err(no_access());
    }
    if let Some(id) = wanted.id {
        let comment = state.reviews.own_comment(business, id)?;
        comment.text = wanted.text;
        return Ok(Some(comment.clone()));
    }
    add_comment(
        state,
        business,
        review,
        wanted.parent_id,
        &wanted.text,
        GoodsFeedbackCommentAuthorType::Business,
    )
    .map(Some)
}

fn add_comment(
    state: &mut State,
    business: BusinessId,
    review_id: FeedbackId,
    parent: Option<FeedbackCommentId>,
    text: &str,
    author: GoodsFeedbackCommentAuthorType,
) -> Result<GoodsFeedbackComment> {
    let is_sellers = author == GoodsFeedbackCommentAuthorType::Business;
    let review = state.reviews.review(business, review_id)?;
    review.need_reaction = !is_sellers;
    review.statistics.comments_count += 1;
    state.reviews.comments_written += 1;
    let id = FeedbackCommentId(700_000_000 + state.reviews.comments_written);
    let mut comment =
        GoodsFeedbackComment::new(id, text, GoodsFeedbackCommentStatus::Published, review_id)
            .can_modify(is_sellers)
            .author(GoodsFeedbackCommentAuthor::new().r#type(author));
    comment.parent_id = parent;
    state
        .reviews
        .comments
        .insert((business, id), comment.clone());
    state.outbox.send(
        business,
        GoodsFeedbackCommentCreatedNotification::new(id, business, state.now),
    );
    Ok(comment)
}

fn delete_comment(
    state: &mut State,
    context: &Context<'_>,
    request: DeleteGoodsFeedbackComment,
) -> Result<()> {
    check_is_seller(&request.source_type)?;
    let review = state
        .reviews
        .own_comment(context.business, request.id)?
        .feedback_id;
    state
        .reviews
        .review(context.business, review)?
        .statistics
        .comments_count -= 1;
    state
        .reviews
        .comments
        .remove(&(context.business, request.id));
    Ok(())
}

fn skip(
    state: &mut State,
    context: &Context<'_>,
    request: SkipGoodsFeedbacksReaction,
) -> Result<()> {
    check_is_seller(&request.source_type)?;
    if request
        .feedback_ids
        .iter()
        .any(|id| state.reviews.review(context.business, *id).is_err())
    {
        return Err(Refusal::not_found("Feedbacks not found."));
    }
    for id in request.feedback_ids {
        state.reviews.review(context.business, id)?.need_reaction = false;
    }
    Ok(())
}

fn add_review(
    state: &mut State,
    order: &OrderRecord,
    offer: OfferId,
    rating: u8,
    text: &str,
) -> Result<FeedbackId> {
    require!(
        order.stage == Stage::Delivered,
        "Order {} is {}, so it cannot be reviewed",
        order.id,
        order.stage
    );
    require!(
        order.units().iter().any(|unit| unit.0 == offer),
        "Order {} has no offer {offer}",
        order.id
    );
    require!(
        (1..=5).contains(&rating),
        "The rating must be between 1 and 5"
    );
    let (id, now) = (
        FeedbackId(500_001 + state.reviews.reviews.len() as i64),
        in_milliseconds(state.now),
    );
    let subject = GoodsFeedbackIdentifiers::new()
        .order_id(order.id)
        .offer_id(offer);
    let review = GoodsFeedback::new(
        id,
        now,
        true,
        subject,
        GoodsFeedbackStatistics::new(rating.into(), 0),
    )
    .description(GoodsFeedbackDescription::new().comment(text));
    state.reviews.reviews.insert((order.business, id), review);
    state.outbox.send(
        order.business,
        GoodsFeedbackCreatedNotification::new(id, order.business, now, now),
    );
    Ok(id)
}

fn comment_as_buyer(
    state: &mut State,
    business: BusinessId,
    review: FeedbackId,
    text: &str,
) -> Result<FeedbackCommentId> {
    require!(
        (1..=4096).contains(&text.chars().count()),
        "The text must have 1 to 4096 characters"
    );
    add_comment(
        state,
        business,
        review,
        None,
        text,
        GoodsFeedbackCommentAuthorType::User,
    )
    .map(|comment| comment.id)
}

/// Reviews.
impl Seller {
    /// The buyer reviews an offer from a delivered order, with a rating from 1 to 5.
    pub fn write_review(
        &self,
        order: OrderId,
        offer: impl Into<OfferId>,
        rating: u8,
        text: &str,
    ) -> Result<FeedbackId> {
        let offer: OfferId = offer.into();
        self.with_order(order, |state, order| {
            add_review(state, &order, offer, rating, text)
        })
    }

    /// A buyer comments on a review, which then needs the seller's reaction again.
    pub fn comment_on_review(&self, review: FeedbackId, text: &str) -> Result<FeedbackCommentId> {
        let business = self.business_id();
        self.with(|state| comment_as_buyer(state, business, review, text))
    }
}
