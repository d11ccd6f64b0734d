//! Marking codes, which identify single units of goods. They must pass their checks before an order
//! is ready to ship.

use std::collections::BTreeSet;

use yandex_market::ids::{BusinessId, OrderItemId};
use yandex_market::models::{
    BriefOrderItem, BriefOrderItemInstance, Cis, CisStatus, CisSubstatus, OrderIdentifiersStatus,
    OrderItemInstanceType, OrderItemValidationStatus, OrderItemsModificationResult, Uin, UinStatus,
    UinSubstatus,
};
use yandex_market::orders::{GetOrderIdentifiersStatus, ProvideOrderItemIdentifiers};

use super::code_forms::{has_numbers, is_cis, is_uin, short_cis};
use super::record::{Line, OrderRecord};
use super::{boxes, save, views};
use crate::refusal::Result;
use crate::route::{Context, Routes};
use crate::state::State;

pub(super) fn routes(routes: &mut Routes) {
    routes.add(get_statuses);
    routes.add(provide);
}

pub(super) fn refuse(state: &mut State, business: BusinessId, code: &str) {
    state
        .orders
        .refused_codes
        .insert((business, short_cis(code).into()));
}

/// A request must have either one code for each unit, or no codes.
pub(super) fn check_count(
    id: OrderItemId,
    codes: &[BriefOrderItemInstance],
    units: i64,
) -> Result<()> {
    require!(
        codes.is_empty() || codes.len() as i64 == units,
        "Invalid incoming cis for item with id = {id} for reason: {} codes for {units} units",
        codes.len()
    );
    Ok(())
}

/// `codes` has the new codes of each line.
pub(super) fn check_codes(
    order: &OrderRecord,
    codes: &[Vec<BriefOrderItemInstance>],
) -> Result<()> {
    let mut seen: BTreeSet<&str> = BTreeSet::new();
    for (line, codes) in order.lines.iter().zip(codes) {
        let invalid = |kind: &str| {
            format!(
                "Invalid incoming {kind} for item with id = {} for reason:",
                line.id
            )
        };
        for unit in codes {
            require!(
                *unit != BriefOrderItemInstance::new(),
                "{} the code is empty",
                invalid("cis")
            );
            if let Some(cis) = &unit.cis {
                require!(
                    is_cis(cis),
                    "{} the code has the wrong format",
                    invalid("cis")
                );
                require!(
                    seen.insert(short_cis(cis)),
                    "{} two units have the same code",
                    invalid("cis")
                );
            }
            if let Some(uin) = &unit.uin {
                require!(
                    is_uin(uin),
                    "{} the code must have 16 digits",
                    invalid("uin")
                );
                require!(
                    seen.insert(uin),
                    "{} two units have the same code",
                    invalid("uin")
                );
            }
            require!(
                unit.rnpt.iter().all(|rnpt| has_numbers(rnpt, 4)),
                "{} the code has the wrong format",
                invalid("rnpt")
            );
            require!(
                unit.gtd.iter().all(|gtd| has_numbers(gtd, 3)),
                "{} the code has the wrong format",
                invalid("gtd")
            );
        }
    }
    Ok(())
}

/// Replaces the codes of each line, and starts their check from the beginning.
pub(super) fn set_codes(
    state: &State,
    order: &mut OrderRecord,
    codes: Vec<Vec<BriefOrderItemInstance>>,
) {
    for (line, codes) in order.lines.iter_mut().zip(codes) {
        line.codes = codes;
        line.checked_at = state.after(state.orders.code_check_time);
    }
}

fn lacks_codes(line: &Line, kind: &OrderItemInstanceType) -> bool {
    let has_code = |unit: &&BriefOrderItemInstance| match kind {
        OrderItemInstanceType::Uin => unit.uin.is_some(),
        OrderItemInstanceType::Rnpt => unit.rnpt.is_some(),
        OrderItemInstanceType::Gtd => unit.gtd.is_some(),
        _ => unit.cis.is_some(),
    };
    let is_required = line.marking.contains(kind) && *kind != OrderItemInstanceType::CisOptional;
    is_required && (line.codes.iter().filter(has_code).count() as i64) < line.count
}

fn checks(state: &State, order: &OrderRecord, line: &Line) -> OrderItemValidationStatus {
    let is_waiting = state.now < line.checked_at;
    let is_refused = |code: &str| {
        state
            .orders
            .refused_codes
            .contains(&(order.business, short_cis(code).into()))
    };
    let check_cis = |code: &String| match (is_waiting, is_refused(code)) {
        (true, _) => Cis::new(code, CisStatus::InProgress),
        (false, true) => {
            Cis::new(code, CisStatus::Invalid).substatus(CisSubstatus::CisNotFoundInGisMt)
        }
        (false, false) => Cis::new(code, CisStatus::Ok),
    };
    // The Market starts to check UINs (the ids of jewellery) only when it has every UIN of the
    // order.
    let lacks_uins = order
        .lines
        .iter()
        .any(|line| lacks_codes(line, &OrderItemInstanceType::Uin));
    let check_uin = |code: &String| match (is_waiting, is_refused(code)) {
        _ if lacks_uins => Uin::new(code, UinStatus::NotOnValidation),
        (true, _) => Uin::new(code, UinStatus::InProgress),
        (false, true) => Uin::new(code, UinStatus::Failed).substatus(UinSubstatus::UinNoData),
        (false, false) => Uin::new(code, UinStatus::Ok),
    };
    OrderItemValidationStatus::new(line.id)
        .cis(line.codes.iter().flat_map(|unit| &unit.cis).map(check_cis))
        .uin(line.codes.iter().flat_map(|unit| &unit.uin).map(check_uin))
}

/// The reason why the order's codes prevent shipping, if they do. Each code that was sent must pass
/// its check, even if it is optional. The codes of a DBS order are not checked.
pub(super) fn obstacle(state: &State, order: &OrderRecord) -> Option<String> {
    order.lines.iter().find_map(|line| {
        if let Some(kind) = line.marking.iter().find(|kind| lacks_codes(line, kind)) {
            return Some(format!(
                "item {} needs a {kind} code for each unit",
                line.id
            ));
        }
        let checks = checks(state, order, line);
        let cis = checks.cis.iter().map(|cis| cis.status.as_str());
        let uin = checks.uin.iter().map(|uin| uin.status.as_str());
        let status = cis
            .chain(uin)
            .find(|status| *status != "OK" && !order.is_dbs())?;
        Some(format!(
            "the check of a marking code of item {} is {status}",
            line.id
        ))
    })
}

fn get_statuses(
    state: &mut State,
    _: &Context<'_>,
    request: GetOrderIdentifiersStatus,
) -> Result<OrderIdentifiersStatus> {
    let order = state
        .orders
        .of_store(request.campaign_id, request.order_id)?;
    let items = order.lines.iter().map(|line| checks(state, order, line));
    Ok(OrderIdentifiersStatus::new(
        items.filter(|item| item.cis.len() + item.uin.len() > 0),
    ))
}

fn provide(
    state: &mut State,
    _: &Context<'_>,
    request: ProvideOrderItemIdentifiers,
) -> Result<OrderItemsModificationResult> {
    let mut order = state
        .orders
        .of_store(request.campaign_id, request.order_id)?
        .clone();
    boxes::check_is_open(&order)?;
    for item in &request.items {
        boxes::check_has_line(&order, item.id)?;
    }
    let mut codes: Vec<Vec<BriefOrderItemInstance>> = Vec::new();
    for line in &order.lines {
        let mut given = request.items.iter().filter(|item| item.id == line.id);
        let new_codes = given.next().map_or(&line.codes, |item| &item.instances);
        require!(
            given.next().is_none(),
            "Item {} is in the request twice",
            line.id
        );
        check_count(line.id, new_codes, line.count)?;
        codes.push(new_codes.clone());
    }
    check_codes(&order, &codes)?;
    set_codes(state, &mut order, codes);

    let show = |line: &Line| {
        let item = BriefOrderItem::new()
            .id(line.id)
            .offer_id(&line.offer)
            .offer_name(&line.name);
        item.count(line.count as i32)
            .price(line.price)
            .instances(views::instances(line))
    };
    let result = OrderItemsModificationResult::new(order.lines.iter().map(show));
    save(state, order);
    Ok(result)
}
