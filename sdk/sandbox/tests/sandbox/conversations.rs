//! Chats, reviews and questions.

use yandex_market::Upload;
use yandex_market::chats::{
    CreateChat, GetChat, GetChatHistory, GetChatMessage, GetChats, SendFileToChat,
    SendMessageToChat,
};
use yandex_market::feedback::{
    DeleteGoodsFeedbackComment, GetGoodsFeedbackComments, GetGoodsFeedbacks,
    GetGoodsQuestionAnswers, GetGoodsQuestions, SkipGoodsFeedbacksReaction,
    UpdateGoodsFeedbackComment, UpdateGoodsQuestionTextEntity,
};
use yandex_market::ids::{CategoryId, ChatId, FeedbackId, QuestionId};
use yandex_market::jiff::civil::date;
use yandex_market::models::{
    ChatContext, ChatContextIdentifiableType, ChatContextType, ChatStatus, FeedbackReactionStatus,
    GoodsFeedbackCommentUpdate, QuestionSortOrder, QuestionsTextEntityOperationType as Change,
    QuestionsTextEntityType as Kind, SourceType, TypedQuestionsTextEntityId as Entity,
};

use crate::notifications::kinds;
use crate::orders::{DAY, assert_refused, basket, delivered, send, shop};

#[test]
fn the_seller_finds_a_chat_that_waits_and_answers_it() {
    let seller = shop();
    let business = seller.business_id();
    let direct = seller.start_chat(None, "Is it blue?").unwrap();
    let chat = seller
        .start_chat(Some(delivered(&seller, seller.fbs())), "Hello")
        .unwrap();
    let question = seller.write_in_chat(chat, "Where is the lid?").unwrap();
    kinds(&seller);
    send(
        &seller,
        &SendMessageToChat::new(business, chat, "In the box"),
    );
    send(
        &seller,
        &SendFileToChat::new(
            business,
            chat,
            Upload::new("lid; 1.png", *b"\r\n--\r\n\r\n"),
        ),
    );
    assert_eq!(kinds(&seller), "CHAT_MESSAGE_SENT CHAT_MESSAGE_SENT");

    let all = || GetChats::new(business).limit(1);
    let listed = |request: GetChats| -> Vec<ChatId> {
        seller
            .client()
            .items(request)
            .map(|chat| chat.unwrap().chat_id)
            .collect()
    };
    assert_eq!(listed(all()), [direct, chat]);
    assert_eq!(
        listed(all().statuses([ChatStatus::WaitingForPartner])),
        [direct]
    );
    assert_eq!(
        listed(all().context_types([ChatContextType::Order])),
        [chat]
    );

    let history = send(
        &seller,
        &GetChatHistory::new(business, chat).message_id_from(question),
    )
    .unwrap()
    .messages;
    let senders = Vec::from_iter(history.iter().map(|message| message.sender.as_str()));
    assert_eq!(senders, ["CUSTOMER", "PARTNER", "PARTNER"]);
    assert_eq!(
        (&*history[2].payload[0].name, history[2].payload[0].size),
        ("lid; 1.png", 8)
    );
    assert_eq!(
        send(&seller, &GetChatMessage::new(business, chat, question)).as_ref(),
        history.first()
    );
    assert_refused(
        &seller,
        &GetChatMessage::new(business, direct, question),
        404,
        "Can't find message",
    );
    let other = seller.sandbox().seller();
    assert_refused(
        &other,
        &GetChat::new(other.business_id(), chat),
        404,
        "Can't find chat",
    );
}

#[test]
fn an_order_or_a_return_has_one_chat() {
    let seller = shop();
    let create = |kind: ChatContextIdentifiableType, id: i64| {
        CreateChat::new(seller.business_id()).context(ChatContext::new(kind, id))
    };
    let order = delivered(&seller, seller.fbs());
    let about_order = create(ChatContextIdentifiableType::Order, order.0);
    let first = send(&seller, &about_order);
    assert_eq!(send(&seller, &about_order), first);
    assert_eq!(kinds(&seller), "CHAT_CREATED");

    let returned = seller.return_item(order, "mug", 1).unwrap();
    assert_ne!(
        send(
            &seller,
            &create(ChatContextIdentifiableType::Return, returned.0)
        ),
        first
    );
    let search = GetChats::new(seller.business_id()).contexts(about_order.context);
    assert_eq!(send(&seller, &search).chats.len(), 1);
    let returned = seller
        .return_item(delivered(&seller, seller.dbs()), "mug", 1)
        .unwrap();
    assert_refused(
        &seller,
        &create(ChatContextIdentifiableType::Return, returned.0),
        400,
        "DBS",
    );
    assert_refused(
        &seller,
        &create(ChatContextIdentifiableType::Order, 5),
        404,
        "Order not found",
    );
}

#[test]
fn reviews_are_listed_for_six_months_with_neither_end() {
    let seller = shop();
    let order = delivered(&seller, seller.fbs());
    let old = seller.write_review(order, "mug", 2, "Cracked").unwrap();
    let start = seller.sandbox().now();
    seller.sandbox().advance(DAY * 190);
    let new = seller.write_review(order, "kettle", 5, "Good").unwrap();
    let now = seller.sandbox().now();

    let all = || GetGoodsFeedbacks::new(seller.business_id());
    let listed = |request: GetGoodsFeedbacks| -> Vec<FeedbackId> {
        seller
            .client()
            .items(request)
            .map(|review| review.unwrap().feedback_id)
            .collect()
    };
    assert_eq!(listed(all()), [new]);
    assert_eq!(listed(all().feedback_ids([old, new]).limit(1)), [old, new]);
    assert_eq!(listed(all().date_time_to(start + DAY)), [old]);
    assert_eq!(
        listed(all().date_time_from(start).date_time_to(start + DAY)),
        []
    );
    for request in [
        all().date_time_to(now),
        all().rating_values([2]),
        all().offer_ids(["mug"]),
        all().paid(true),
    ] {
        assert_eq!(listed(request), []);
    }
    assert_refused(&seller, &all().date_time_from(start), 400, "6 months");
}

#[test]
fn the_seller_answers_or_skips_a_review() {
    let seller = shop();
    let (business, order) = (seller.business_id(), delivered(&seller, seller.fbs()));
    let [review, skipped] =
        ["mug", "kettle"].map(|offer| seller.write_review(order, offer, 3, "Fine").unwrap());
    let buyers = seller.comment_on_review(review, "I agree").unwrap();
    let waiting = || {
        send(
            &seller,
            &GetGoodsFeedbacks::new(business).reaction_status(FeedbackReactionStatus::NeedReaction),
        )
        .feedbacks
        .len()
    };
    let write = |comment: GoodsFeedbackCommentUpdate| {
        UpdateGoodsFeedbackComment::new(business, review, comment)
    };
    let text = |text: &str| GoodsFeedbackCommentUpdate::new(text);
    assert_eq!(waiting(), 2);

    let own = send(&seller, &write(text("Thank you"))).unwrap().id;
    assert_refused(
        &seller,
        &write(text("Thank you")),
        400,
        "Duplicate comment.",
    );
    assert_refused(
        &seller,
        &write(text("See https://shop.example/")),
        400,
        "Illegal url",
    );
    assert_refused(
        &seller,
        &write(text("Changed").id(buyers)),
        403,
        "No access",
    );
    assert_refused(
        &seller,
        &write(text("Hello")).source_type(SourceType::Advertiser),
        400,
        "NOT_SIMULATED",
    );
    assert_refused(
        &seller,
        &SkipGoodsFeedbacksReaction::new(business, [skipped, FeedbackId(1)]),
        404,
        "not found",
    );
    assert_eq!(waiting(), 1);
    send(
        &seller,
        &SkipGoodsFeedbacksReaction::new(business, [skipped]),
    );
    assert_eq!(waiting(), 0);

    let comments = || {
        send(
            &seller,
            &GetGoodsFeedbackComments::new(business).feedback_id(review),
        )
        .comments
    };
    send(&seller, &write(text("Thanks").id(own)));
    assert_eq!(comments()[1].text, "Thanks");
    assert_refused(
        &seller,
        &DeleteGoodsFeedbackComment::new(business, buyers),
        403,
        "No access",
    );
    send(&seller, &DeleteGoodsFeedbackComment::new(business, own));
    assert_eq!(comments().len(), 1);
}

#[test]
fn questions_are_listed_for_a_month_and_answered() {
    let seller = shop();
    let business = seller.business_id();
    let old = seller.ask_question("mug", "Is it blue?").unwrap();
    seller.sandbox().advance(DAY * 40);
    let [first, second] =
        ["mug", "kettle"].map(|offer| seller.ask_question(offer, "Is it new?").unwrap());
    let all = || GetGoodsQuestions::new(business).limit(1);
    let listed = |request: GetGoodsQuestions| -> Vec<QuestionId> {
        seller
            .client()
            .items(request)
            .map(|question| question.unwrap().question_identifiers.id)
            .collect()
    };
    assert_eq!(listed(all()), [second, first]);
    assert_eq!(
        listed(all().sort(QuestionSortOrder::CreatedAtAsc)),
        [first, second]
    );
    assert_eq!(listed(all().date_to(date(2026, 12, 2))), [old]);
    assert_eq!(listed(all().category_ids([CategoryId(2)])), []);
    assert_refused(&seller, &all().date_from(date(2026, 12, 1)), 400, "1 month");
    kinds(&seller);

    let change = |change: Change| UpdateGoodsQuestionTextEntity::new(business, change).text("Yes");
    let question = Entity::new(first.0, Kind::Question);
    let answer = send(
        &seller,
        &change(Change::Create).parent_entity_id(question.clone()),
    )
    .unwrap()
    .entity;
    let comment = send(
        &seller,
        &change(Change::Create).parent_entity_id(answer.clone()),
    )
    .unwrap()
    .entity;
    assert_eq!(
        kinds(&seller),
        "QUESTION_ANSWER_CREATED QUESTION_COMMENT_CREATED"
    );
    assert_eq!(listed(all().need_answer(true)), [second]);
    assert_refused(
        &seller,
        &change(Change::Create),
        400,
        "parentEntityId required",
    );
    assert_refused(
        &seller,
        &change(Change::Update).entity_id(question),
        400,
        "cannot be updated",
    );
    assert_refused(
        &seller,
        &change(Change::Create).parent_entity_id(comment.clone()),
        400,
        "another comment",
    );

    send(
        &seller,
        &change(Change::Update).entity_id(comment).text("No"),
    );
    let answers = send(
        &seller,
        &GetGoodsQuestionAnswers::new(business).question_id(first),
    )
    .answers;
    assert_eq!(
        (&*answers[0].text, &*answers[0].comments[0].text),
        ("Yes", "No")
    );
    send(&seller, &change(Change::Delete).entity_id(answer));
    assert_eq!(listed(all().need_answer(true)), [second, first]);
}

#[test]
fn no_buyer_writes_in_the_chat_of_a_test_order() {
    let seller = shop();
    let id = seller.place_order(basket(seller.fbs()).fake()).unwrap();
    let refusal = seller.start_chat(Some(id), "Hello").unwrap_err();
    assert!(refusal.message().contains("test order"), "{refusal}");
    let create = CreateChat::new(seller.business_id())
        .context(ChatContext::new(ChatContextIdentifiableType::Order, id.0));
    let chat = send(&seller, &create).unwrap().chat_id;
    assert_eq!(seller.write_in_chat(chat, "Hello"), Err(refusal));
}

#[test]
fn a_comment_on_a_review_of_another_business_is_forbidden() {
    let seller = shop();
    let order = delivered(&seller, seller.fbs());
    let review = seller.write_review(order, "mug", 5, "Good").unwrap();
    let other = seller.sandbox().seller();
    let route = "POST /v2/businesses/2/goods-feedback/comments/update";
    for (id, expected) in [
        (review.0, "403 FORBIDDEN No access to feedback"),
        (7, "404"),
    ] {
        let body = format!(r#"{{"feedbackId":{id},"comment":{{"text":"Thanks"}}}}"#);
        crate::calling::assert_refused(&other, route, &body, expected);
    }
}
