//! Chats with buyers.

mod upload;

use std::collections::BTreeMap;
use std::ops::Bound;

use serde_json::json;
use yandex_market::chats::{
    CreateChat, GetChat, GetChatHistory, GetChatMessage, GetChats, SendFileToChat,
    SendMessageToChat,
};
use yandex_market::ids::{BusinessId, ChatId, MessageId, OrderId, ReturnId};
use yandex_market::models::{
    Chat, ChatContext, ChatContextIdentifiableType, ChatContextType, ChatCreatedNotification,
    ChatFullContext, ChatMessage, ChatMessagePayload, ChatMessageSender,
    ChatMessageSentNotification, ChatMessagesPage, ChatStatus, ChatType, ChatsPage, CreatedChat,
};
use yandex_market::{Operation, Response};

use crate::filter::{allows, allows_optional};
use crate::orders::OrderRecord;
use crate::paging::page_size;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;
use crate::{Refusal, Seller, reply};

const LARGEST_FILE: usize = 5 * 1024 * 1024;

#[derive(Debug, Default)]
pub(crate) struct Chats {
    records: BTreeMap<(BusinessId, ChatId), ChatRecord>,
    messages_sent: i64,
}

#[derive(Debug)]
struct ChatRecord {
    chat: Chat,
    messages: BTreeMap<MessageId, ChatMessage>,
}

impl Chats {
    fn get(&self, business: BusinessId, id: ChatId) -> Result<&ChatRecord> {
        self.records
            .get(&(business, id))
            .ok_or_else(|| not_found(id))
    }
}

fn not_found(id: ChatId) -> Refusal {
    Refusal::not_found(format!("Can't find chat by id: {id}"))
}

pub(crate) fn routes(routes: &mut Routes) {
    routes.add(list).needs_body();
    routes.add(get);
    routes.add(create).needs_body();
    routes.add(history).needs_body();
    routes.add(get_message);
    routes.add(send_message);
    routes.add_untyped(SendFileToChat::INFO, send_file);
    routes.control("chats", |state, body| {
        body.allow_only(&["businessId", "orderId", "message"])?;
        let business = state.accounts.business(body.required("businessId")?)?.id;
        let id = start_as_buyer(
            state,
            business,
            body.optional("orderId")?,
            &body.required::<String>("message")?,
        )?;
        Ok(json!({ "chatId": id }))
    });
    routes.control("chats/message", |state, body| {
        body.allow_only(&["businessId", "chatId", "message"])?;
        let id = write_as_buyer(
            state,
            body.required("businessId")?,
            body.required("chatId")?,
            &body.required::<String>("message")?,
        )?;
        Ok(json!({ "messageId": id }))
    });
}

fn is_about(context: &ChatFullContext, wanted: &ChatContext) -> bool {
    match wanted.r#type {
        ChatContextIdentifiableType::Return => context.return_id == Some(ReturnId(wanted.id)),
        _ => {
            context.r#type == ChatContextType::Order && context.order_id == Some(OrderId(wanted.id))
        }
    }
}

fn list(state: &mut State, context: &Context<'_>, request: GetChats) -> Result<ChatsPage> {
    known_values!(
        request.contexts.iter().flatten().map(|wanted| &wanted.r#type) => "contexts.type",
        request.context_types.iter().flatten() => "contextTypes",
        request.types.iter().flatten() => "types",
        request.statuses.iter().flatten() => "statuses",
    );
    let is_wanted = |chat: &Chat| {
        allows_optional(&request.order_ids, &chat.order_id)
            && request
                .contexts
                .iter()
                .all(|all| all.iter().any(|wanted| is_about(&chat.context, wanted)))
            && allows(&request.context_types, &chat.context.r#type)
            && allows(&request.types, &chat.r#type)
            && allows(&request.statuses, &chat.status)
    };
    let start: Bound<ChatId> = context.page_start(&request.page_token)?;
    let found = (state
        .chats
        .records
        .range((start.map(|id| (context.business, id)), Bound::Unbounded)))
    .filter(|((business, _), record)| *business == context.business && is_wanted(&record.chat))
    .map(|((_, id), record)| (id, record.chat.clone()));
    let (chats, paging) = context.page(page_size(request.limit, 10, 20), found);
    Ok(ChatsPage::new(chats).paging(paging))
}

fn get(state: &mut State, context: &Context<'_>, request: GetChat) -> Result<Option<Chat>> {
    Ok(Some(
        state
            .chats
            .get(context.business, request.chat_id)?
            .chat
            .clone(),
    ))
}

fn about_order(kind: ChatContextType, order: &OrderRecord) -> ChatFullContext {
    ChatFullContext::new(kind)
        .campaign_id(order.campaign)
        .order_id(order.id)
}

/// An order or a return has one chat. If the chat exists, this returns its id.
fn open(state: &mut State, business: BusinessId, subject: ChatFullContext) -> ChatId {
    let is_same =
        |record: &&ChatRecord| subject.order_id.is_some() && record.chat.context == subject;
    if let Some(record) = state.chats.records.values().find(is_same) {
        return record.chat.chat_id;
    }
    let id = ChatId(3_000_001 + state.chats.records.len() as i64);
    let mut chat = Chat::new(
        id,
        subject,
        ChatType::Chat,
        ChatStatus::New,
        state.now,
        state.now,
    );
    chat.order_id = chat.context.order_id;
    state.chats.records.insert(
        (business, id),
        ChatRecord {
            chat,
            messages: BTreeMap::new(),
        },
    );
    state.outbox.send(
        business,
        ChatCreatedNotification::new(id, business, state.now),
    );
    id
}

fn create(
    state: &mut State,
    context: &Context<'_>,
    request: CreateChat,
) -> Result<Option<CreatedChat>> {
    known_values!(request.context.iter().map(|wanted| &wanted.r#type) => "context.type");
    let find_order = |id: OrderId| state.orders.of_business(context.business, id);
    let subject = match (request.order_id, request.context) {
        (None, Some(wanted)) if wanted.r#type == ChatContextIdentifiableType::Return => {
            let returned = &state
                .returns
                .of_business(context.business, ReturnId(wanted.id))?
                .shown;
            let order = find_order(returned.order_id)?;
            require!(
                !order.is_dbs() && !order.is_test,
                "A chat about a return cannot be started for a DBS order or a test order"
            );
            about_order(ChatContextType::Return, order).return_id(returned.id)
        }
        (None, Some(wanted)) => {
            about_order(ChatContextType::Order, find_order(OrderId(wanted.id))?)
        }
        (Some(id), None) => about_order(ChatContextType::Order, find_order(id)?),
        _ => {
            return Err(Refusal::bad_request(
                "Exactly one of context and orderId must be specified",
            ));
        }
    };
    Ok(Some(CreatedChat::new(open(
        state,
        context.business,
        subject,
    ))))
}

/// The message that `messageIdFrom` names is included.
fn history(
    state: &mut State,
    context: &Context<'_>,
    request: GetChatHistory,
) -> Result<Option<ChatMessagesPage>> {
    let ChatRecord { chat, messages } = state.chats.get(context.business, request.chat_id)?;
    let start: Bound<MessageId> = context.page_start(&request.page_token)?;
    let found = messages
        .range((start, Bound::Unbounded))
        .filter(|(id, _)| Some(**id) >= request.message_id_from);
    let (messages, paging) = context.page(page_size(request.limit, 50, 100), found);
    let mut page =
        ChatMessagesPage::new(chat.context.clone(), messages.into_iter().cloned()).paging(paging);
    page.order_id = chat.order_id;
    Ok(Some(page))
}

fn get_message(
    state: &mut State,
    context: &Context<'_>,
    request: GetChatMessage,
) -> Result<Option<ChatMessage>> {
    let (chat, id) = (request.chat_id, request.message_id);
    let message = state
        .chats
        .get(context.business, chat)?
        .messages
        .get(&id)
        .cloned();
    message.map(Some).ok_or_else(|| {
        Refusal::not_found(format!("Can't find message by id: {id} for chat {chat}"))
    })
}

/// The seller's own messages cause a notification too.
fn post(
    state: &mut State,
    business: BusinessId,
    chat: ChatId,
    sender: ChatMessageSender,
    text: Option<&str>,
    file: Option<ChatMessagePayload>,
) -> Result<MessageId> {
    let record = state
        .chats
        .records
        .get_mut(&(business, chat))
        .ok_or_else(|| not_found(chat))?;
    state.chats.messages_sent += 1;
    let id = MessageId(4_000_000_000 + state.chats.messages_sent);
    record.chat.updated_at = state.now;
    record.chat.status = match sender {
        ChatMessageSender::Partner => ChatStatus::WaitingForCustomer,
        _ => ChatStatus::WaitingForPartner,
    };
    let mut message = ChatMessage::new(id, state.now, sender).payload(file);
    message.message = text.map(String::from);
    record.messages.insert(id, message);
    state.outbox.send(
        business,
        ChatMessageSentNotification::new(chat, id.to_string(), business, state.now),
    );
    Ok(id)
}

fn send_message(
    state: &mut State,
    context: &Context<'_>,
    request: SendMessageToChat,
) -> Result<()> {
    post(
        state,
        context.business,
        request.chat_id,
        ChatMessageSender::Partner,
        Some(&request.message),
        None,
    )
    .map(drop)
}

fn send_file(state: &mut State, context: &Context<'_>) -> Result<Response> {
    let input = context.input;
    input.allow_only_query(&["chatId"])?;
    let chat = input
        .parameter("chatId")
        .ok_or_else(|| Refusal::bad_request("Required request parameter chatId is not present"))?;
    let chat: ChatId = chat
        .parse()
        .map_err(|_| Refusal::bad_request(format!("Type mismatch: {chat}")))?;
    let file = upload::file_part(input.content_type.unwrap_or_default(), input.body);
    let (name, size) =
        file.ok_or_else(|| Refusal::bad_request("Required request parameter file is not present"))?;
    require!(
        size <= LARGEST_FILE,
        "The request is too big: the file must be at most 5 MB"
    );
    let link = format!("{}/sandbox/files/chat-attachment", context.base_url);
    let file = ChatMessagePayload::new(name, link, size as i32);
    post(
        state,
        context.business,
        chat,
        ChatMessageSender::Partner,
        None,
        Some(file),
    )?;
    reply::output(SendFileToChat::INFO, &())
}

fn check_has_buyer(state: &State, subject: &ChatFullContext) -> Result<()> {
    if let Some(id) = subject.order_id {
        require!(
            !state.orders.get(id)?.is_test,
            "Order {id} is a test order, so no buyer writes in its chat"
        );
    }
    Ok(())
}

fn write_as_buyer(
    state: &mut State,
    business: BusinessId,
    chat: ChatId,
    text: &str,
) -> Result<MessageId> {
    check_has_buyer(state, &state.chats.get(business, chat)?.chat.context)?;
    post(
        state,
        business,
        chat,
        ChatMessageSender::Customer,
        Some(text),
        None,
    )
}

fn start_as_buyer(
    state: &mut State,
    business: BusinessId,
    order: Option<OrderId>,
    text: &str,
) -> Result<ChatId> {
    let subject = match order {
        Some(id) => about_order(
            ChatContextType::Order,
            state.orders.of_business(business, id)?,
        ),
        None => ChatFullContext::new(ChatContextType::Direct),
    };
    check_has_buyer(state, &subject)?;
    let chat = open(state, business, subject);
    write_as_buyer(state, business, chat, text).map(|_| chat)
}

/// Chats.
impl Seller {
    /// A buyer writes about an order, in that order's chat. With no order, the buyer starts a new
    /// `DIRECT` chat.
    pub fn start_chat(&self, order: Option<OrderId>, message: &str) -> Result<ChatId> {
        let business = self.business_id();
        self.with(|state| start_as_buyer(state, business, order, message))
    }

    /// The buyer writes in a chat, which then has the status `WAITING_FOR_PARTNER`.
    pub fn write_in_chat(&self, chat: ChatId, message: &str) -> Result<MessageId> {
        let business = self.business_id();
        self.with(|state| write_as_buyer(state, business, chat, message))
    }
}
