//! The labels of an order's boxes, as PDF files and as data.

use yandex_market::File;
use yandex_market::models::{OrderLabel, PageFormat, ParcelBoxLabel};
use yandex_market::orders::{GenerateOrderLabel, GenerateOrderLabels, GetOrderLabelsData};

use super::record::{OrderRecord, Parcel};
use super::{pdf, views};
use crate::Refusal;
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;

pub(super) fn routes(routes: &mut Routes) {
    routes.add_file(print_order);
    routes.add_file(print_box);
    routes.add(get_data);
}

fn check_has_boxes(order: &OrderRecord) -> Result<()> {
    if order.boxes.is_empty() {
        return Err(Refusal::not_found(format!(
            "No boxes found for order {}",
            order.id
        )));
    }
    Ok(())
}

fn place(order: &OrderRecord, index: usize) -> String {
    format!("{}/{}", index + 1, order.boxes.len())
}

fn label(order: &OrderRecord, index: usize) -> pdf::Label {
    vec![
        "SANDBOX: NOT FOR SHIPPING".into(),
        format!("Order {}", order.id),
        format!("Box {}", place(order, index)),
        format!("Barcode {}", order.barcode(index)),
        format!("Shipment {}", order.shipment_date()),
    ]
}

/// A PDF file with a label for each box of these orders.
pub(crate) fn print_labels(orders: &[&OrderRecord], format: Option<&PageFormat>) -> File {
    let labels = orders
        .iter()
        .flat_map(|order| (0..order.boxes.len()).map(|index| label(order, index)));
    pdf::write(&Vec::from_iter(labels), format)
}

fn print_order(state: &mut State, _: &Context<'_>, request: GenerateOrderLabels) -> Result<File> {
    known_values!(request.format.iter() => "format");
    let order = state
        .orders
        .of_store(request.campaign_id, request.order_id)?;
    check_has_boxes(order)?;
    Ok(print_labels(&[order], request.format.as_ref()))
}

/// The API documents that the shipment's id in the path is not used.
fn print_box(state: &mut State, _: &Context<'_>, request: GenerateOrderLabel) -> Result<File> {
    known_values!(request.format.iter() => "format");
    let order = state
        .orders
        .of_store(request.campaign_id, request.order_id)?;
    check_has_boxes(order)?;
    let index = order
        .boxes
        .iter()
        .position(|parcel| parcel.id == request.box_id);
    let index = index
        .ok_or_else(|| Refusal::not_found(format!("Box not found. Box: {}", request.box_id)))?;
    Ok(pdf::write(&[label(order, index)], request.format.as_ref()))
}

fn get_data(
    state: &mut State,
    context: &Context<'_>,
    request: GetOrderLabelsData,
) -> Result<Option<OrderLabel>> {
    let order = state
        .orders
        .of_store(request.campaign_id, request.order_id)?;
    check_has_boxes(order)?;
    let store = state.accounts.store(order.campaign)?;
    let (service_id, service_name, _) = views::delivery_service(order);
    let url = format!(
        "{}/v2/campaigns/{}/orders/{}/delivery",
        context.base_url, order.campaign, order.id
    );
    let describe = |(index, parcel): (usize, &Parcel)| {
        ParcelBoxLabel::new(
            format!(
                "{url}/shipments/{}/boxes/{}/label",
                views::shipment_id(order),
                parcel.id
            ),
            &store.name,
            service_name,
            order.id,
            order.shown_external_id().0,
            "Sandbox buyer",
            parcel.id,
            order.barcode(index),
            place(order, index),
            service_id.to_string(),
        )
        .weight("0")
        .shipment_date(order.shipment_date().strftime("%d.%m.%Y").to_string())
    };
    let labels = order.boxes.iter().enumerate().map(describe);
    Ok(Some(
        OrderLabel::new(order.id, order.boxes.len() as i32, labels).url(format!("{url}/labels")),
    ))
}
