//! Buyers' questions about goods, the seller's answers, and the comments under them.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};

use serde_json::json;
use yandex_market::feedback::{
    GetGoodsQuestionAnswers, GetGoodsQuestions, UpdateGoodsQuestionTextEntity,
};
use yandex_market::ids::{AnswerCommentId, AnswerId, BusinessId, OfferId, QuestionId};
use yandex_market::models::{
    Answer, AnswerComment, AnswersPage, Question, QuestionAnswerCreatedNotification,
    QuestionCommentCreatedNotification, QuestionCreatedNotification, QuestionIdentifiers,
    QuestionSortOrder, QuestionTextUpdate, QuestionsPage, QuestionsTextContentAuthor as Author,
    QuestionsTextContentAuthorType as AuthorType,
    QuestionsTextContentModerationStatus as Moderation, QuestionsTextEntityOperationType as Change,
    QuestionsTextEntityType as Kind, TypedQuestionsTextEntityId as Entity, Votes,
};

use crate::calendar::{day_of, months_after};
use crate::filter::{allows, allows_one, allows_optional};
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;
use crate::{Refusal, Seller};

const MOST_COMMENTS: usize = 100;

#[derive(Debug, Default)]
pub(crate) struct Questions {
    questions: BTreeMap<QuestionId, Question>,
    answers: BTreeMap<(BusinessId, AnswerId), Answer>,
    /// Questions, answers and comments share one sequence of ids.
    texts_written: i64,
}

impl Questions {
    fn next_id(&self) -> i64 {
        900_001 + self.texts_written
    }

    fn check_exists(&self, business: BusinessId, id: QuestionId) -> Result<()> {
        let question = self
            .questions
            .get(&id)
            .filter(|question| question.business_id == business);
        question
            .map(drop)
            .ok_or_else(|| not_found(&Kind::Question, id.0))
    }

    fn answer(&mut self, business: BusinessId, id: i64) -> Result<&mut Answer> {
        self.answers
            .get_mut(&(business, AnswerId(id)))
            .ok_or_else(|| not_found(&Kind::Answer, id))
    }

    /// The list that holds a comment, and the comment's place in it.
    fn comment(
        &mut self,
        business: BusinessId,
        id: i64,
    ) -> Result<(&mut Vec<AnswerComment>, usize)> {
        let mut answers = self.answers.iter_mut().filter(|(key, _)| key.0 == business);
        let found = answers.find_map(|(_, answer)| {
            let place = answer
                .comments
                .iter()
                .position(|comment| comment.id.0 == id)?;
            Some((&mut answer.comments, place))
        });
        found.ok_or_else(|| not_found(&Kind::Comment, id))
    }
}

fn not_found(kind: &Kind, id: i64) -> Refusal {
    Refusal::not_found(format!("Failed to find [{kind}] with id [{id}]"))
}

pub(crate) fn routes(routes: &mut Routes) {
    routes.add(list);
    routes.add(list_answers).needs_body();
    routes.add(update);
    routes.control("questions", |state, body| {
        body.allow_only(&["businessId", "offerId", "text"])?;
        let id = ask(
            state,
            body.required("businessId")?,
            body.required("offerId")?,
            &body.required::<String>("text")?,
        )?;
        Ok(json!({ "questionId": id }))
    });
}

/// Yandex does not say which ends of the range are included. Here `dateFrom` is included, and
/// `dateTo` is not.
fn list(
    state: &mut State,
    context: &Context<'_>,
    request: GetGoodsQuestions,
) -> Result<Option<QuestionsPage>> {
    known_values!(request.sort.iter() => "sort");
    let to = request.date_to.unwrap_or(day_of(state.now));
    let from = request.date_from.unwrap_or(months_after(to, -1));
    require!(
        from <= to,
        "Date field dateTo must be greater or equal to dateFrom!"
    );
    require!(
        from >= months_after(to, -1),
        "Invalid filters: interval between {from} and {to} is more than 1 month."
    );
    let days = (
        Bound::Included(from),
        request.date_to.map_or(Bound::Unbounded, Bound::Excluded),
    );

    let is_answered = |id: QuestionId| {
        state
            .questions
            .answers
            .values()
            .any(|answer| answer.question_id == id)
    };
    let is_wanted = |question: &&Question| {
        let ids = &question.question_identifiers;
        question.business_id == context.business
            && days.contains(&day_of(question.created_at))
            && allows(&request.question_ids, &ids.id)
            && allows_optional(&request.category_ids, &ids.category_id)
            && !(request.need_answer == Some(true) && is_answered(ids.id))
    };
    // Ids grow with time, so a negated id puts the newest question first.
    let direction = if request.sort == Some(QuestionSortOrder::CreatedAtAsc) {
        1
    } else {
        -1
    };
    let found = state.questions.questions.values().filter(is_wanted);
    let sorted: BTreeMap<i64, &Question> = found
        .map(|question| (question.question_identifiers.id.0 * direction, question))
        .collect();
    let start: Bound<i64> = context.page_start(&request.page_token)?;
    let (questions, paging) = context.page(
        page_size(request.limit, 25, 50),
        sorted.range((start, Bound::Unbounded)),
    );
    Ok(Some(
        QuestionsPage::new(questions.into_iter().copied().cloned(), sorted.len() as i64)
            .paging(paging),
    ))
}

fn list_answers(
    state: &mut State,
    context: &Context<'_>,
    request: GetGoodsQuestionAnswers,
) -> Result<AnswersPage> {
    require!(
        request.question_id.is_some() || request.answer_ids.is_some(),
        "questionId or answerIds must be specified"
    );
    if let Some(id) = request.question_id {
        state.questions.check_exists(context.business, id)?;
    }
    let is_wanted = |answer: &Answer| {
        allows_one(&request.question_id, &answer.question_id)
            && allows(&request.answer_ids, &answer.id)
    };
    let start: Bound<AnswerId> = context.page_start(&request.page_token)?;
    let found = (state
        .questions
        .answers
        .range((start.map(|id| (context.business, id)), Bound::Unbounded)))
    .filter(|((business, _), answer)| *business == context.business && is_wanted(answer))
    .map(|((_, id), answer)| (id, answer.clone()));
    let (answers, paging) = context.page(page_size(request.limit, 25, 50), found);
    Ok(AnswersPage::new(answers).paging(paging))
}

fn update(
    state: &mut State,
    context: &Context<'_>,
    request: UpdateGoodsQuestionTextEntity,
) -> Result<Option<QuestionTextUpdate>> {
    known_values!(
        [&request.operation_type] => "operationType",
        request.entity_id.iter().map(|entity| &entity.r#type) => "entityId.type",
        request.parent_entity_id.iter().map(|entity| &entity.r#type) => "parentEntityId.type",
    );
    let (business, change) = (context.business, request.operation_type);
    require!(
        change == Change::Delete || request.text.is_some(),
        "text must not be null (rejected value: null)"
    );
    let text = request.text.unwrap_or_default();
    if change == Change::Create {
        let parent = request
            .parent_entity_id
            .ok_or_else(|| Refusal::bad_request("parentEntityId required for CREATE operation"))?;
        return Ok(Some(QuestionTextUpdate::new(create(
            state, business, &parent, text,
        )?)));
    }
    let entity = request
        .entity_id
        .ok_or_else(|| Refusal::bad_request("entityId required for UPDATE and DELETE operation"))?;
    require!(
        entity.r#type != Kind::Question,
        "QUESTION entity type cannot be updated"
    );
    let questions = &mut state.questions;
    if entity.r#type == Kind::Answer {
        questions.answer(business, entity.id)?.text = text;
        if change == Change::Delete {
            questions.answers.remove(&(business, AnswerId(entity.id)));
        }
    } else {
        let (comments, place) = questions.comment(business, entity.id)?;
        comments[place].text = text;
        if change == Change::Delete {
            comments.remove(place);
        }
    }
    Ok(Some(QuestionTextUpdate::new(entity)))
}

/// Adds an answer if the parent is a question, and a comment if the parent is an answer.
fn create(
    state: &mut State,
    business: BusinessId,
    parent: &Entity,
    text: String,
) -> Result<Entity> {
    require!(
        parent.r#type != Kind::Comment,
        "Cannot create a comment on another comment."
    );
    let (id, now) = (state.questions.next_id(), state.now);
    let author = Author::new().r#type(AuthorType::Business);
    let kind = if parent.r#type == Kind::Question {
        let question = QuestionId(parent.id);
        state.questions.check_exists(business, question)?;
        let answer = Answer::new(
            AnswerId(id),
            text,
            true,
            Moderation::Published,
            question,
            now,
            Votes::new(0, 0),
        );
        state
            .questions
            .answers
            .insert((business, answer.id), answer.author(author));
        state.outbox.send(
            business,
            QuestionAnswerCreatedNotification::new(AnswerId(id), business, now),
        );
        Kind::Answer
    } else {
        let answer = state.questions.answer(business, parent.id)?;
        if answer.comments.len() == MOST_COMMENTS {
            return Err(Refusal::not_simulated(
                "more than 100 comments under one answer",
            ));
        }
        let comment = AnswerComment::new(
            AnswerCommentId(id),
            text,
            Moderation::Published,
            answer.id,
            now,
        );
        state.outbox.send(
            business,
            QuestionCommentCreatedNotification::new(answer.id, comment.id, business, now),
        );
        answer
            .comments
            .push(comment.can_modify(true).author(author));
        Kind::Comment
    };
    state.questions.texts_written += 1;
    Ok(Entity::new(id, kind))
}

fn ask(state: &mut State, business: BusinessId, offer: OfferId, text: &str) -> Result<QuestionId> {
    let listed = state.catalogue.offer(business, offer.as_str());
    require!(listed.is_some(), "Offers not found for SKUs: {offer}");
    require!(
        (1..=5000).contains(&text.chars().count()),
        "The text must have 1 to 5000 characters"
    );
    let id = QuestionId(state.questions.next_id());
    let mut ids = QuestionIdentifiers::new(id, &offer);
    ids.category_id = listed.and_then(|listed| listed.market_category_id);
    let author = Author::new().r#type(AuthorType::User);
    state.questions.texts_written += 1;
    state.questions.questions.insert(
        id,
        Question::new(ids, business, text, state.now, Votes::new(0, 0), author),
    );
    state.outbox.send(
        business,
        QuestionCreatedNotification::new(id, business, state.now),
    );
    Ok(id)
}

/// Questions.
impl Seller {
    /// A buyer asks a question about an offer of the catalogue.
    pub fn ask_question(&self, offer: impl Into<OfferId>, text: &str) -> Result<QuestionId> {
        let (business, offer) = (self.business_id(), offer.into());
        self.with(|state| ask(state, business, offer, text))
    }
}
