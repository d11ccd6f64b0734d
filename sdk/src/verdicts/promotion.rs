use alloc::vec::Vec;

use crate::models::{PromoOffersDeletion, PromoOffersUpdate};
use crate::policy::Verdicts;
use crate::support::item_key;

pub(crate) fn offers_updated(output: &PromoOffersUpdate, verdicts: &mut Verdicts) {
    for offer in &output.rejected_offers {
        verdicts.rejected(item_key(&[&offer.offer_id]), offer.reason.as_str());
    }
    for offer in &output.warning_offers {
        let codes: Vec<&str> = offer.warnings.iter().map(|w| w.code.as_str()).collect();
        verdicts.applied(item_key(&[&offer.offer_id]), codes.join("; "));
    }
}

pub(crate) fn offers_deleted(output: &PromoOffersDeletion, verdicts: &mut Verdicts) {
    for offer in &output.rejected_offers {
        verdicts.rejected(item_key(&[&offer.offer_id]), offer.reason.as_str());
    }
}
