use yandex_market::ids::{BoxId, OrderItemId, ShipmentId};
use yandex_market::models::{
    BriefOrderItemInstance, CisStatus, OrderBoxLayoutPartialCount, OrderItemInstanceModification,
    OrderItemInstanceType, OrderItemModification, PageFormat, UinStatus,
};
use yandex_market::orders::{
    GenerateOrderLabel, GenerateOrderLabels, GetOrderIdentifiersStatus, GetOrderLabelsData,
    ProvideOrderItemIdentifiers, UpdateExternalOrderId, UpdateOrderItems,
};

use super::*;

pub const CIS: &str = "010000000000000021fakeserial001\u{1d}93fake";
const OTHER_CIS: &str = "010000000000000021fakeserial002\u{1d}93fake";
const READY: &str = "PROCESSING READY_TO_SHIP";

/// Puts the order in one box, with these Chestny ZNAK codes for its first line.
pub fn pack_with_codes(seller: &Seller, id: OrderId, codes: &[&str]) -> SetOrderBoxLayout {
    let mut layout = pack(seller, id);
    let codes = codes
        .iter()
        .map(|code| BriefOrderItemInstance::new().cis(*code));
    layout.boxes[0].items[0].instances = Some(codes.collect());
    layout
}

fn marked(seller: &Seller, store: CampaignId, count: u32, kind: OrderItemInstanceType) -> OrderId {
    seller
        .place_order(Purchase::new(store).marked_item("kettle", count, [kind]))
        .unwrap()
}

fn line_ids(seller: &Seller, id: OrderId) -> [OrderItemId; 2] {
    let items = seller.order(id).unwrap().items;
    [items[0].id, items[1].id]
}

fn counts(seller: &Seller, id: OrderId) -> Vec<i64> {
    seller
        .order(id)
        .unwrap()
        .items
        .iter()
        .map(|item| item.count)
        .collect()
}

fn whole(id: OrderItemId, count: i32) -> OrderBoxLayoutItem {
    OrderBoxLayoutItem::new(id).full_count(count)
}

fn part(id: OrderItemId, current: i32, total: i32) -> OrderBoxLayoutItem {
    OrderBoxLayoutItem::new(id).partial_count(OrderBoxLayoutPartialCount::new(current, total))
}

fn layout(seller: &Seller, id: OrderId, boxes: Vec<Vec<OrderBoxLayoutItem>>) -> SetOrderBoxLayout {
    SetOrderBoxLayout::new(seller.fbs(), id, boxes.into_iter().map(OrderBoxLayout::new))
}

#[test]
fn the_boxes_must_hold_exactly_the_order() {
    let seller = shop();
    let id = order(&seller, seller.fbs());
    let [kettle, mug] = line_ids(&seller, id);
    let rest = || vec![whole(kettle, 2)];
    for (boxes, text) in [
        (
            vec![vec![whole(kettle, 1), whole(mug, 1)]],
            "hold 1 of item",
        ),
        (
            vec![vec![whole(kettle, 3), whole(mug, 1)]],
            "hold 3 of item",
        ),
        (vec![rest()], "hold 0 of item"),
        (
            vec![rest(), vec![whole(OrderItemId(id.0), 1)]],
            "has no item",
        ),
        (
            vec![vec![whole(kettle, 1), whole(kettle, 1), whole(mug, 1)]],
            "in one box twice",
        ),
        (
            vec![rest(), vec![OrderBoxLayoutItem::new(mug)]],
            "fullCount",
        ),
        (
            vec![
                vec![whole(kettle, 2), part(mug, 1, 2)],
                vec![part(mug, 2, 2)],
            ],
            "nothing else",
        ),
        (
            vec![rest(), vec![part(mug, 1, i32::MAX)]],
            "each of its parts",
        ),
        (
            vec![
                rest(),
                vec![part(mug, 1, 2)],
                vec![part(mug, 2, 2)],
                vec![part(mug, 2, 2)],
            ],
            "differ",
        ),
    ] {
        assert_refused(&seller, &layout(&seller, id, boxes), 400, text);
    }
    let in_parts = vec![rest(), vec![part(mug, 2, 2)], vec![part(mug, 1, 2)]];
    assert_eq!(send(&seller, &layout(&seller, id, in_parts)).boxes.len(), 3);
    make_ready(&seller, id);
    assert_eq!(seller.order(id).unwrap().delivery.boxes_layout.len(), 1);
    assert_refused(&seller, &pack(&seller, id), 400, "after READY_TO_SHIP");
}

#[test]
fn a_removed_line_stays_with_a_count_of_zero_and_frees_its_stock() {
    let seller = shop();
    let id = order(&seller, seller.fbs());
    let [kettle, mug] = line_ids(&seller, id);
    send(
        &seller,
        &layout(&seller, id, vec![vec![whole(mug, 1)]]).allow_remove(true),
    );
    assert_eq!(counts(&seller, id), [0, 1]);
    assert_eq!(kettles(&seller, seller.fbs()), (10, 0));
    let again = layout(&seller, id, vec![vec![whole(kettle, 2), whole(mug, 1)]]);
    assert_refused(
        &seller,
        &again.allow_remove(true),
        400,
        "but the order has 0",
    );
    assert!(
        seller
            .remove_order_item(id, "mug")
            .unwrap_err()
            .message()
            .contains("only item")
    );
    seller.cancel_order(id).unwrap();
    assert_eq!(kettles(&seller, seller.fbs()), (10, 0));
}

#[test]
fn an_order_must_be_packed_again_after_the_staff_remove_a_line() {
    let seller = shop();
    let id = order(&seller, seller.fbs());
    send(&seller, &pack(&seller, id));
    seller.remove_order_item(id, "mug").unwrap();
    assert_refused(
        &seller,
        &set_status(&seller, id, READY),
        400,
        "unassigned to boxes",
    );
    make_ready(&seller, id);
}

#[test]
fn a_dbs_seller_can_reduce_a_line_unless_it_is_nearly_the_whole_order() {
    let seller = shop();
    seller.add_offer("pin", 1, 10);
    let change = |id: OrderId, counts: [i32; 2]| {
        let items = line_ids(&seller, id).into_iter().zip(counts);
        UpdateOrderItems::new(
            seller.dbs(),
            id,
            items.map(|(line, count)| OrderItemModification::new(line, count)),
        )
    };
    let id = order(&seller, seller.dbs());
    assert_refused(&seller, &change(id, [3, 1]), 400, "cannot be increased");
    assert_refused(&seller, &change(id, [0, 0]), 400, "no items");
    send(&seller, &change(id, [1, 1]));
    assert_eq!(
        (counts(&seller, id), kettles(&seller, seller.dbs())),
        (vec![1, 1], (9, 1))
    );
    let id = seller
        .place_order(Purchase::new(seller.dbs()).item("kettle", 2).item("pin", 1))
        .unwrap();
    assert_refused(&seller, &change(id, [1, 1]), 400, "99%");
}

#[test]
fn an_order_is_ready_only_after_its_codes_have_passed() {
    let seller = shop();
    let id = marked(&seller, seller.fbs(), 2, OrderItemInstanceType::Cis);
    let ready = set_status(&seller, id, READY);
    let statuses = || {
        let checks = send(&seller, &GetOrderIdentifiersStatus::new(seller.fbs(), id));
        Vec::from_iter(checks.items[0].cis.iter().map(|cis| cis.status.clone()))
    };
    send(&seller, &pack(&seller, id));
    assert_refused(&seller, &ready, 400, "needs a CIS code");

    seller.refuse_marking_code(OTHER_CIS);
    send(&seller, &pack_with_codes(&seller, id, &[CIS, OTHER_CIS]));
    assert_eq!(statuses(), [CisStatus::InProgress, CisStatus::InProgress]);
    assert_refused(&seller, &ready, 400, "IN_PROGRESS");
    seller.sandbox().advance(MINUTE);
    assert_eq!(statuses(), [CisStatus::Ok, CisStatus::Invalid]);
    assert_refused(&seller, &ready, 400, "INVALID");

    seller.sandbox().set_code_check_time(Duration::ZERO);
    send(
        &seller,
        &pack_with_codes(&seller, id, &[CIS, "010000000000000021serial"]),
    );
    send(&seller, &ready);
    let unit = &seller.order(id).unwrap().items[0].instances[0];
    assert_eq!(unit.cis.as_deref(), Some("010000000000000021fakeserial001"));
    assert_eq!(unit.cis_full.as_deref(), Some(CIS));
}

#[test]
fn an_optional_code_may_be_left_out_but_must_pass_if_it_is_sent() {
    let seller = shop();
    let id = marked(&seller, seller.fbs(), 1, OrderItemInstanceType::CisOptional);
    send(&seller, &pack_with_codes(&seller, id, &[CIS]));
    assert_refused(&seller, &set_status(&seller, id, READY), 400, "IN_PROGRESS");
    make_ready(&seller, id);
}

#[test]
fn a_code_must_have_the_documented_form() {
    let seller = shop();
    let id = marked(&seller, seller.fbs(), 2, OrderItemInstanceType::Cis);
    for good in [
        "\u{1d}(01)00000000000000(21)serial\u{1d}(91)x",
        "010000000000000021serial\u{1d}240model\u{1d}91key\u{1d}92tail",
    ] {
        send(&seller, &pack_with_codes(&seller, id, &[CIS, good]));
    }
    for bad in [
        "",
        "0100000000000я021serial",
        "010000000000000021short",
        "010000000000000021fakeserial002\\u001d93fake",
        "010000000000000021serial\u{1d}",
    ] {
        assert_refused(
            &seller,
            &pack_with_codes(&seller, id, &[CIS, bad]),
            400,
            "wrong format",
        );
    }
    assert_refused(
        &seller,
        &pack_with_codes(&seller, id, &[CIS]),
        400,
        "1 codes for 2 units",
    );
    assert_refused(
        &seller,
        &pack_with_codes(&seller, id, &[CIS, CIS]),
        400,
        "same code",
    );
}

#[test]
fn a_jewel_needs_a_uin_that_passes() {
    let seller = shop();
    let id = marked(&seller, seller.fbs(), 1, OrderItemInstanceType::Uin);
    let with_uin = |uin: &str| {
        let mut layout = pack(&seller, id);
        layout.boxes[0].items[0].instances = Some(vec![BriefOrderItemInstance::new().uin(uin)]);
        layout
    };
    assert_refused(&seller, &with_uin("123"), 400, "16 digits");
    seller.refuse_marking_code("0000000000000001");
    send(&seller, &with_uin("0000000000000001"));
    seller.sandbox().advance(MINUTE);
    let checks = send(&seller, &GetOrderIdentifiersStatus::new(seller.fbs(), id));
    assert_eq!(checks.items[0].uin[0].status, UinStatus::Failed);
    assert_refused(&seller, &set_status(&seller, id, READY), 400, "FAILED");
}

#[test]
fn the_codes_of_a_dbs_order_are_required_but_not_checked() {
    let seller = shop();
    let id = marked(&seller, seller.dbs(), 1, OrderItemInstanceType::Cis);
    assert_refused(
        &seller,
        &set_status(&seller, id, "DELIVERY"),
        400,
        "needs a CIS code",
    );
    seller.refuse_marking_code(CIS);
    let line = seller.order(id).unwrap().items[0].id;
    let codes = OrderItemInstanceModification::new(line, [BriefOrderItemInstance::new().cis(CIS)]);
    let result = send(
        &seller,
        &ProvideOrderItemIdentifiers::new(seller.dbs(), id, [codes]),
    );
    assert_eq!(result.items[0].instances.len(), 1);
    send(&seller, &set_status(&seller, id, "DELIVERY"));
}

#[test]
fn labels_need_boxes_and_have_a_page_for_each() {
    let seller = shop();
    let (store, id) = (seller.fbs(), order(&seller, seller.fbs()));
    let labels = GenerateOrderLabels::new(store, id);
    assert_refused(&seller, &labels, 404, "No boxes found");
    send(&seller, &UpdateExternalOrderId::new(store, id, "erp(1)"));
    let [kettle, mug] = line_ids(&seller, id);
    let boxes = send(
        &seller,
        &layout(
            &seller,
            id,
            vec![vec![whole(kettle, 2)], vec![whole(mug, 1)]],
        ),
    )
    .boxes;

    let pdf = String::from_utf8(send(&seller, &labels).bytes).unwrap();
    assert!(
        pdf.contains("/Count 2") && pdf.contains(r"(Barcode erp\(1\)-2)"),
        "{pdf}"
    );
    let table: usize = pdf.lines().nth_back(1).unwrap().parse().unwrap();
    for (number, entry) in (1..=7).zip(pdf[table..].lines().skip(3)) {
        let offset: usize = entry[..10].parse().unwrap();
        assert!(pdf[offset..].starts_with(&format!("{number} 0 obj")));
    }
    let sheet = String::from_utf8(send(&seller, &labels.format(PageFormat::A4)).bytes).unwrap();
    assert!(sheet.contains("/Count 1") && sheet.contains("[0 0 595 842]"));

    let one = |box_id: BoxId| GenerateOrderLabel::new(store, id, ShipmentId(1), box_id);
    let second = String::from_utf8(send(&seller, &one(boxes[1].box_id.unwrap())).bytes).unwrap();
    assert!(second.contains("(Box 2/2)") && !second.contains("(Box 1/2)"));
    assert_refused(&seller, &one(BoxId(1)), 404, "Box not found");
    let data = send(&seller, &GetOrderLabelsData::new(store, id)).unwrap();
    assert_eq!(data.parcel_box_labels[1].fulfilment_id, "erp(1)-2");
}
