//! What the Market knows about one order.

use yandex_market::ids::{
    BoxId, BusinessId, CampaignId, ExternalOrderId, OfferId, OrderId, OrderItemId, WarehouseId,
};
use yandex_market::jiff::Timestamp;
use yandex_market::jiff::civil::Date;
use yandex_market::models::{
    BriefOrderItemInstance, OrderBoxLayoutItem, OrderItemInstanceType, OrderStatus, OrderSubstatus,
    SellingProgram,
};
use yandex_market::rust_decimal::Decimal;

use crate::calendar::{day_of, days_after};

#[derive(Clone, Debug)]
pub(crate) struct OrderRecord {
    pub(crate) id: OrderId,
    pub(crate) business: BusinessId,
    pub(crate) campaign: CampaignId,
    pub(crate) warehouse: WarehouseId,
    pub(crate) model: SellingProgram,
    pub(crate) is_test: bool,
    pub(crate) stage: Stage,
    pub(crate) created: Timestamp,
    pub(crate) updated: Timestamp,
    pub(crate) delivered_on: Option<Date>,
    pub(crate) external_id: Option<ExternalOrderId>,
    /// When the Market will cancel the order. It is set while the order is unpaid, or while the
    /// buyer's request to cancel has no answer.
    pub(crate) cancels_at: Option<Timestamp>,
    /// Whether the units have left the warehouse.
    pub(crate) is_shipped: bool,
    pub(crate) lines: Vec<Line>,
    pub(crate) boxes: Vec<Parcel>,
}

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) id: OrderItemId,
    pub(crate) offer: OfferId,
    pub(crate) name: String,
    pub(crate) price: Decimal,
    /// A removed line stays in its order, with a count of 0.
    pub(crate) count: i64,
    pub(crate) removed: i64,
    pub(crate) marking: Vec<OrderItemInstanceType>,
    /// The marking codes. Either each unit has one, or the list is empty.
    pub(crate) codes: Vec<BriefOrderItemInstance>,
    /// When the check of `codes` ends.
    pub(crate) checked_at: Timestamp,
}

#[derive(Clone, Debug)]
pub(crate) struct Parcel {
    pub(crate) id: BoxId,
    pub(crate) items: Vec<OrderBoxLayoutItem>,
}

/// A status together with its substatus.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stage {
    Unpaid,
    Started,
    ReadyToShip,
    Shipped,
    Delivery,
    Pickup,
    Delivered,
    Cancelled(OrderSubstatus),
}

impl Stage {
    pub(crate) fn status(&self) -> OrderStatus {
        match self {
            Self::Unpaid => OrderStatus::Unpaid,
            Self::Started | Self::ReadyToShip | Self::Shipped => OrderStatus::Processing,
            Self::Delivery => OrderStatus::Delivery,
            Self::Pickup => OrderStatus::Pickup,
            Self::Delivered => OrderStatus::Delivered,
            Self::Cancelled(_) => OrderStatus::Cancelled,
        }
    }

    pub(crate) fn substatus(&self) -> OrderSubstatus {
        match self {
            Self::Unpaid => OrderSubstatus::AwaitPayment,
            Self::Started => OrderSubstatus::Started,
            Self::ReadyToShip => OrderSubstatus::ReadyToShip,
            Self::Shipped => OrderSubstatus::Shipped,
            Self::Delivery => OrderSubstatus::DeliveryServiceReceived,
            Self::Pickup => OrderSubstatus::PickupServiceReceived,
            Self::Delivered => OrderSubstatus::DeliveryServiceDelivered,
            Self::Cancelled(reason) => reason.clone(),
        }
    }

    pub(crate) fn is_final(&self) -> bool {
        matches!(self, Self::Delivered | Self::Cancelled(_))
    }
}

impl std::fmt::Display for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({})", self.status(), self.substatus())
    }
}

impl Line {
    pub(crate) fn total(&self) -> Decimal {
        self.price.saturating_mul(self.count.into())
    }
}

impl OrderRecord {
    pub(crate) fn total(&self) -> Decimal {
        self.lines
            .iter()
            .map(Line::total)
            .fold(Decimal::ZERO, Decimal::saturating_add)
    }

    /// The offers that are still in the order, with their counts.
    pub(crate) fn units(&self) -> Vec<(OfferId, i64)> {
        let kept = self.lines.iter().filter(|line| line.count > 0);
        kept.map(|line| (line.offer.clone(), line.count)).collect()
    }

    pub(crate) fn is_dbs(&self) -> bool {
        self.model == SellingProgram::Dbs
    }

    pub(crate) fn shipment_date(&self) -> Date {
        days_after(day_of(self.created), 1)
    }

    pub(crate) fn promised_date(&self) -> Date {
        days_after(day_of(self.created), 3)
    }

    pub(crate) fn is_cancel_requested(&self) -> bool {
        self.cancels_at.is_some() && self.stage != Stage::Unpaid
    }

    /// The external id that the seller has set, or the order's own id if the seller has set none.
    pub(crate) fn shown_external_id(&self) -> ExternalOrderId {
        self.external_id
            .clone()
            .unwrap_or_else(|| self.id.to_string().into())
    }

    /// The barcode of the box at `index` in `boxes`.
    pub(crate) fn barcode(&self, index: usize) -> String {
        format!("{}-{}", self.shown_external_id(), index + 1)
    }
}
