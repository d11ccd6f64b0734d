"""Calls each operation on chats, reviews and questions."""

from .driver import Driver, Upload
from .goods import stocked_seller
from .orders import place

FILE = Upload(
    "multipart/form-data; boundary=edge",
    b'--edge\r\nContent-Disposition: form-data; name="file"; filename="receipt.pdf"\r\n\r\n%PDF-1.4\r\n--edge--\r\n',
)


def chats(driver: Driver) -> None:
    seller = stocked_seller(driver)
    order = place(seller, alreadyDelivered=True)
    return_id = driver.control("returns", orderId=order, items=[{"offerId": "mug", "count": 1}])["returnId"]
    chat_ids = [
        driver.control("chats", businessId=seller.business, message="Is the kettle loud?")["chatId"],
        seller.call("createChat", {"context": {"type": "ORDER", "id": order}})["chatId"],
        seller.call("createChat", {"context": {"type": "RETURN", "id": return_id}})["chatId"],
    ]
    for chat in chat_ids:
        driver.control("chats/message", businessId=seller.business, chatId=chat, message="Hello")
        seller.call("sendMessageToChat", {"message": "Здравствуйте"}, chatId=chat)
        seller.call("sendFileToChat", FILE, chatId=chat)
        seller.call("getChat", chatId=chat)
        for message in seller.call("getChatHistory", {}, chatId=chat)["messages"]:
            seller.call("getChatMessage", chatId=chat, messageId=message["messageId"])
    seller.call("getChats", {})


def reviews(driver: Driver) -> None:
    seller = stocked_seller(driver)
    order = place(seller, alreadyDelivered=True)
    review = driver.control("reviews", orderId=order, offerId="kettle", rating=4, text="It is loud")["feedbackId"]
    parent = driver.control("reviews/comment", businessId=seller.business, feedbackId=review, text="Very")["commentId"]
    driver.advance(1)
    seller.call("getGoodsFeedbacks", {})
    seller.call("skipGoodsFeedbacksReaction", {"feedbackIds": [review]})
    answer = {"feedbackId": review, "comment": {"parentId": parent, "text": "Thank you"}}
    comment = seller.call("updateGoodsFeedbackComment", answer)["id"]
    seller.call("getGoodsFeedbackComments", {"feedbackId": review})
    seller.call("deleteGoodsFeedbackComment", {"id": comment})


def questions(driver: Driver) -> None:
    seller = stocked_seller(driver)
    question = driver.control("questions", businessId=seller.business, offerId="mug", text="Is it big?")["questionId"]
    entity = {"id": question, "type": "QUESTION"}
    # The first call answers the question, and the second comments on that answer.
    for text in ("It holds 300 ml", "That is a large cup"):
        change = {"operationType": "CREATE", "parentEntityId": entity, "text": text}
        entity = seller.call("updateGoodsQuestionTextEntity", change)["entity"]
    seller.call("getGoodsQuestions", {})
    seller.call("getGoodsQuestionAnswers", {"questionId": question})
    seller.call("updateGoodsQuestionTextEntity", {"operationType": "UPDATE", "entityId": entity, "text": "A cup"})
    seller.call("updateGoodsQuestionTextEntity", {"operationType": "DELETE", "entityId": entity})
