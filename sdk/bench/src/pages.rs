//! Generates random replies from a fixed seed. The offers and the categories use fields that both
//! our library and the crate `rust-yandexmarket` read.

use fastrand::Rng;
use serde_json::{Value, json};

pub const TOKEN: &str = r#"{"status":"OK","result":{"apiKey":{"name":"Склад и цены","authScopes":["PRICING","COMMUNICATION"]}}}"#;

const WORDS: &str = "чайник стальной лёгкий для дома и дачи с крышкой объём прочный корпус ручка не греется \
    подходит любой плиты цвет серый набор кухонный гарантия год удобно мыть подарок новинка размер";

pub const PAGES: usize = 8;

struct Maker(Rng);

impl Maker {
    fn words(&mut self, count: usize) -> String {
        let all: Vec<&str> = WORDS.split(' ').collect();
        let picked: Vec<&str> = (0..count).map(|_| all[self.0.usize(..all.len())]).collect();
        picked.join(" ")
    }

    fn id(&mut self) -> u32 {
        self.0.u32(100_000..999_999_999)
    }

    fn money(&mut self) -> f64 {
        f64::from(self.0.u32(100..5_000_000)) / 100.0
    }

    fn day(&mut self) -> String {
        format!("{:02}-{:02}-2026", self.0.u8(1..29), self.0.u8(1..13))
    }

    fn moment(&mut self) -> String {
        format!(
            "{} {:02}:{:02}:{:02}",
            self.day(),
            self.0.u8(..24),
            self.0.u8(..60),
            self.0.u8(..60)
        )
    }

    fn price(&mut self) -> Value {
        let updated = format!(
            "2026-03-{:02}T10:{:02}:00.{}+03:00",
            self.0.u8(1..29),
            self.0.u8(..60),
            self.0.u16(..1000)
        );
        json!({ "value": self.money(), "currencyId": "RUR", "updatedAt": updated })
    }

    fn offer(&mut self) -> Value {
        let pictures: Vec<String> = (0..3)
            .map(|_| format!("https://pictures.example/{}/orig", self.id()))
            .collect();
        json!({
            "offer": {
                "offerId": format!("SKU-{}", self.id()),
                "name": self.words(8),
                "description": format!("{}.\n{}.", self.words(60), self.words(55)),
                "vendor": self.words(1),
                "vendorCode": self.id().to_string(),
                "pictures": pictures,
                "barcodes": [format!("4600{}", self.id())],
                "manufacturerCountries": ["Россия"],
                "weightDimensions": { "length": 24.5, "width": 18, "height": 21.3, "weight": 1.25 },
                "basicPrice": self.price(),
                "purchasePrice": self.price(),
                "cardStatus": "HAS_CARD_CAN_UPDATE",
                "campaigns": [{ "campaignId": self.id(), "status": "PUBLISHED" }],
                "sellingPrograms": [{ "sellingProgram": "FBS", "status": "FINE" }],
                "archived": false,
            },
            "mapping": {
                "marketSku": self.id(),
                "marketSkuName": self.words(8),
                "marketCategoryId": self.id(),
                "marketCategoryName": self.words(2),
            },
        })
    }

    /// A tree of exactly `nodes` nodes, with up to 12 children each.
    fn category(&mut self, nodes: usize) -> Value {
        let length = self.0.usize(1..4);
        let mut node = json!({ "id": self.id(), "name": self.words(length) });
        let (below, count) = (nodes - 1, self.0.usize(4..=12).min(nodes - 1));
        if count > 0 {
            let sizes = (0..count).map(|index| below / count + usize::from(index < below % count));
            node["children"] = sizes.map(|size| self.category(size)).collect();
        }
        node
    }

    fn order_item(&mut self) -> Value {
        json!({
            "id": self.id(), "offerId": format!("SKU-{}", self.id()), "offerName": self.words(6),
            "price": self.money(), "buyerPrice": self.money(), "buyerPriceBeforeDiscount": self.money(),
            "count": self.0.u8(1..5), "vat": "VAT_20",
            "promos": [{ "type": "MARKET_PROMOCODE", "discount": self.money(), "subsidy": self.money() }],
            "subsidies": [{ "type": "SUBSIDY", "amount": self.money() }],
        })
    }

    fn order(&mut self) -> Value {
        let items: Vec<Value> = (0..self.0.u8(1..5)).map(|_| self.order_item()).collect();
        json!({
            "id": self.id(), "status": "PROCESSING", "substatus": "STARTED", "currency": "RUR",
            "creationDate": self.moment(), "updatedAt": self.moment(),
            "itemsTotal": self.money(), "deliveryTotal": self.money(), "buyerItemsTotal": self.money(),
            "buyerTotal": self.money(), "buyerItemsTotalBeforeDiscount": self.money(),
            "paymentType": "PREPAID", "paymentMethod": "YANDEX", "fake": false, "taxSystem": "OSN",
            "items": items,
            "subsidies": [{ "type": "SUBSIDY", "amount": self.money() }],
            "buyer": { "type": "PERSON" },
            "delivery": {
                "type": "DELIVERY", "serviceName": self.words(2), "deliveryPartnerType": "YANDEX_MARKET",
                "deliveryServiceId": self.id(), "liftPrice": self.money(),
                "dates": { "fromDate": self.day(), "toDate": self.day(), "fromTime": "10:00:00", "toTime": "18:00:00" },
                "region": { "id": 213, "name": "Москва", "type": "CITY",
                    "parent": { "id": 225, "name": "Россия", "type": "COUNTRY" } },
                "shipments": [{ "id": self.id(), "shipmentDate": self.day() }],
            },
        })
    }

    fn instant(&mut self) -> String {
        let (day, hour, minute) = (self.0.u8(2..29), self.0.u8(..24), self.0.u8(..60));
        let fraction = self.0.u16(..1000);
        format!("2026-08-{day:02}T{hour:02}:{minute:02}:00.{fraction:03}+03:00")
    }

    fn date(&mut self) -> String {
        format!("2026-08-{:02}", self.0.u8(1..29))
    }

    /// An order with the same fields, in the same sequence, as a published real reply. It is built
    /// as text, because `json!` would sort the fields.
    fn business_order(&mut self) -> String {
        let (order, item, offer, campaign) = (self.id(), self.id(), self.id(), self.id());
        let (service, shipment, parcel) = (self.id(), self.id(), self.id());
        let (created, updated, name) = (self.instant(), self.instant(), self.words(6));
        let (shipped, due, delivered) = (self.date(), self.date(), self.date());
        let (payment, subsidy) = (self.money(), self.money());
        let prices = format!(
            r#""payment":{{"value":{payment:?},"currencyId":"RUR"}},"subsidy":{{"value":{subsidy:?},"currencyId":"RUR"}}"#
        );
        let lines = format!(
            r#"{{"orderId":{order},"campaignId":{campaign},"programType":"FBS","externalOrderId":"{order}",
            "status":"DELIVERED","substatus":"DELIVERY_SERVICE_DELIVERED",
            "creationDate":"{created}","updateDate":"{updated}",
            "paymentType":"POSTPAID","paymentMethod":"BOUND_CARD_ON_DELIVERY","fake":false,
            "items":[{{"id":{item},"offerId":"SKU-{offer}","offerName":"{name}","count":1,
            "prices":{{{prices},"vat":"NO_VAT"}},"itemStatuses":[{{"status":"DELIVERED_TO_BUYER","count":1}}]}}],
            "prices":{{{prices}}},
            "delivery":{{"type":"PICKUP","serviceName":"Самовывоз","deliveryServiceId":{service},
            "deliveryPartnerType":"YANDEX_MARKET","dispatchType":"MARKET_BRANDED_OUTLET",
            "dates":{{"fromDate":"{due}","toDate":"{due}","fromTime":"00:00:00","toTime":"00:00:00",
            "realDeliveryDate":"{delivered}"}},"shipment":{{"id":{shipment},"shipmentDate":"{shipped}"}},
            "boxesLayout":[{{"items":[{{"id":{item},"fullCount":1}}],"boxId":{parcel},"barcode":"{order}-1"}}]}},
            "buyerType":"PERSON","cancelRequested":false,"sourcePlatform":"MARKET"}}"#
        );
        lines.lines().map(str::trim_start).collect()
    }
}

/// Several pages of one kind. With a single page, the processor would predict every branch.
pub struct Pages(Vec<Vec<u8>>);

impl Pages {
    fn new<T: ToString>(make: impl Fn(&mut Maker) -> T) -> Self {
        let mut maker = Maker(Rng::with_seed(420));
        Self(
            (0..PAGES)
                .map(|_| make(&mut maker).to_string().into_bytes())
                .collect(),
        )
    }

    pub fn for_round(&self, round: usize) -> &[u8] {
        &self.0[round % self.0.len()]
    }
}

pub fn offer_mappings(count: usize) -> Pages {
    Pages::new(|maker| {
        let offers: Vec<Value> = (0..count).map(|_| maker.offer()).collect();
        json!({ "status": "OK", "result": { "paging": { "nextPageToken": "next" }, "offerMappings": offers } })
    })
}

pub fn categories_tree(nodes: usize) -> Pages {
    Pages::new(|maker| json!({ "status": "OK", "result": maker.category(nodes) }))
}

pub fn orders(count: usize) -> Pages {
    Pages::new(
        |maker| json!({ "orders": (0..count).map(|_| maker.order()).collect::<Vec<Value>>(), "paging": {} }),
    )
}

/// Orders that were created in August 2026.
pub fn business_orders(count: usize) -> Pages {
    Pages::new(|maker| {
        let orders: Vec<String> = (0..count).map(|_| maker.business_order()).collect();
        format!(r#"{{"orders":[{}],"paging":{{}}}}"#, orders.join(","))
    })
}
