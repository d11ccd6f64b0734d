use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::ids::OfferId;
use crate::models::{
    ArchiveResult, BarcodesResult, CampaignOffersDeletion, OfferContentError, OfferContentUpdates,
    OfferMappingError, OfferMappingUpdates, OffersDeletion, UnarchiveResult,
};
use crate::policy::Verdicts;
use crate::support::item_key;

pub(crate) fn mappings_updated(output: &OfferMappingUpdates, verdicts: &mut Verdicts) {
    let words = |entry: &OfferMappingError| format!("{}: {}", entry.r#type, entry.message);
    for offer in &output.results {
        judge(
            verdicts,
            &offer.offer_id,
            &offer.errors,
            &offer.warnings,
            words,
        );
    }
}

pub(crate) fn content_updated(output: &OfferContentUpdates, verdicts: &mut Verdicts) {
    let words = |entry: &OfferContentError| format!("{}: {}", entry.r#type, entry.message);
    for offer in &output.results {
        judge(
            verdicts,
            &offer.offer_id,
            &offer.errors,
            &offer.warnings,
            words,
        );
    }
}

pub(crate) fn archived(output: &ArchiveResult, verdicts: &mut Verdicts) {
    for offer in &output.not_archived_offers {
        verdicts.rejected(item_key(&[&offer.offer_id]), offer.error.as_str());
    }
}

pub(crate) fn unarchived(output: &UnarchiveResult, verdicts: &mut Verdicts) {
    reject(verdicts, &output.not_unarchived_offer_ids);
}

pub(crate) fn deleted(output: &OffersDeletion, verdicts: &mut Verdicts) {
    reject(verdicts, &output.not_deleted_offer_ids);
}

pub(crate) fn deleted_from_campaign(output: &CampaignOffersDeletion, verdicts: &mut Verdicts) {
    reject(verdicts, &output.not_deleted_offer_ids);
}

pub(crate) fn barcodes_made(output: &BarcodesResult, verdicts: &mut Verdicts) {
    reject(verdicts, &output.unprocessed_offer_ids);
}

fn reject(verdicts: &mut Verdicts, offers: &[OfferId]) {
    for offer in offers {
        verdicts.rejected(item_key(&[offer]), "");
    }
}

fn judge<T>(
    verdicts: &mut Verdicts,
    offer: &OfferId,
    errors: &[T],
    warnings: &[T],
    words: fn(&T) -> String,
) {
    let notes: Vec<String> = errors.iter().chain(warnings).map(words).collect();
    if errors.is_empty() {
        verdicts.applied(item_key(&[offer]), notes.join("; "));
    } else {
        verdicts.rejected(item_key(&[offer]), notes.join("; "));
    }
}
