use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::ids::OfferId;
use crate::models::{
    ArchiveResult, BarcodesResult, CampaignOffersDeletion, CreatedDocuments, DocumentErrorCode,
    DocumentUpdates, OfferContentError, OfferContentUpdates, OfferMappingError,
    OfferMappingUpdates, OffersDeletion, SizeTableResult, SizeTableResults, UnarchiveResult,
};
use crate::policy::{ItemStatus, Verdicts};
use crate::support::item_key;

pub(crate) fn mappings_have_errors(output: &OfferMappingUpdates) -> bool {
    output.results.iter().any(|offer| !offer.errors.is_empty())
}

pub(crate) fn content_has_errors(output: &OfferContentUpdates) -> bool {
    output.results.iter().any(|offer| !offer.errors.is_empty())
}

pub(crate) fn mappings_updated(output: &OfferMappingUpdates, verdicts: &mut Verdicts) {
    let describe = |entry: &OfferMappingError| format!("{}: {}", entry.r#type, entry.message);
    for offer in &output.results {
        record_offer(
            verdicts,
            &offer.offer_id,
            &offer.errors,
            &offer.warnings,
            describe,
        );
    }
}

pub(crate) fn content_updated(output: &OfferContentUpdates, verdicts: &mut Verdicts) {
    let describe = |entry: &OfferContentError| format!("{}: {}", entry.r#type, entry.message);
    for offer in &output.results {
        record_offer(
            verdicts,
            &offer.offer_id,
            &offer.errors,
            &offer.warnings,
            describe,
        );
    }
}

pub(crate) fn archived(output: &ArchiveResult, verdicts: &mut Verdicts) {
    for offer in &output.not_archived_offers {
        verdicts.rejected(item_key(&[&offer.offer_id]), offer.error.as_str());
    }
}

pub(crate) fn unarchived(output: &UnarchiveResult, verdicts: &mut Verdicts) {
    reject_all(verdicts, &output.not_unarchived_offer_ids);
}

pub(crate) fn deleted(output: &OffersDeletion, verdicts: &mut Verdicts) {
    reject_all(verdicts, &output.not_deleted_offer_ids);
}

pub(crate) fn deleted_from_campaign(output: &CampaignOffersDeletion, verdicts: &mut Verdicts) {
    reject_all(verdicts, &output.not_deleted_offer_ids);
}

pub(crate) fn barcodes_made(output: &BarcodesResult, verdicts: &mut Verdicts) {
    reject_all(verdicts, &output.unprocessed_offer_ids);
}

/// The reply should list every document. If the reply has any error, the outcome is unknown for
/// each document that the reply omits.
pub(crate) fn documents_created(output: &CreatedDocuments, verdicts: &mut Verdicts) {
    for document in &output.documents {
        verdicts.applied(item_key(&[&document.number]), format!("id {}", document.id));
    }
    for error in &output.errors {
        verdicts.unlisted(ItemStatus::Unknown);
        verdicts.rejected(
            item_key(&[&error.number]),
            reason(&error.code, error.message.as_deref()),
        );
    }
}

pub(crate) fn documents_updated(output: &DocumentUpdates, verdicts: &mut Verdicts) {
    for error in &output.errors {
        verdicts.rejected(
            item_key(&[&error.id]),
            reason(&error.code, error.message.as_deref()),
        );
    }
}

fn reason(code: &DocumentErrorCode, message: Option<&str>) -> String {
    message.map_or_else(
        || code.as_str().into(),
        |message| format!("{code}: {message}"),
    )
}

pub(crate) fn tables_saved(output: &SizeTableResults, verdicts: &mut Verdicts) {
    let verdict = |table: &SizeTableResult| {
        let codes: Vec<&str> = table
            .errors
            .iter()
            .map(|error| error.code.as_str())
            .collect();
        match (table.size_table_id, codes.is_empty()) {
            (_, false) => (ItemStatus::Rejected, codes.join("; ")),
            (Some(id), true) => (ItemStatus::Applied, format!("id {id}")),
            (None, true) => (ItemStatus::Unknown, String::new()),
        }
    };
    if !output.results.is_empty() {
        verdicts.in_order(output.results.iter().map(verdict));
    }
}

fn reject_all(verdicts: &mut Verdicts, offers: &[OfferId]) {
    for offer in offers {
        verdicts.rejected(item_key(&[offer]), "");
    }
}

/// Records an offer as rejected if it has an error, and otherwise as applied. The offer's note
/// lists the errors first, and then the warnings.
fn record_offer<T>(
    verdicts: &mut Verdicts,
    offer: &OfferId,
    errors: &[T],
    warnings: &[T],
    describe: fn(&T) -> String,
) {
    let notes: Vec<String> = errors.iter().chain(warnings).map(describe).collect();
    if errors.is_empty() {
        verdicts.applied(item_key(&[offer]), notes.join("; "));
    } else {
        verdicts.rejected(item_key(&[offer]), notes.join("; "));
    }
}
