//! Seeded replies, with fields that both we and the peer read.

use fastrand::Rng;
use serde_json::{Value, json};

pub const TOKEN: &str = r#"{"status":"OK","result":{"apiKey":{"name":"Склад и цены","authScopes":["PRICING","COMMUNICATION"]}}}"#;

const WORDS: &str = "чайник стальной лёгкий для дома и дачи с крышкой объём прочный корпус ручка не греется \
    подходит любой плиты цвет серый набор кухонный гарантия год удобно мыть подарок новинка размер";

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
}

/// Several pages of one kind. On a single page, the processor would learn its branches by heart.
pub struct Pages(Vec<Vec<u8>>);

impl Pages {
    fn new(make: impl Fn(&mut Maker) -> Value) -> Self {
        let mut maker = Maker(Rng::with_seed(420));
        Self(
            (0..8)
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
