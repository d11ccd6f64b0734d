//! Stores the orders and the sync's progress in SQLite. It is safe to save an order twice, or to
//! save an older version after a newer version.

use recipes::Result;
use rusqlite::{Connection, OptionalExtension, params};
use yandex_market::ids::{BusinessId, OrderId};
use yandex_market::jiff::Timestamp;
use yandex_market::models::BusinessOrder;
use yandex_market::raw::RawItem;

const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS orders (
        id INTEGER PRIMARY KEY,
        updated_ms INTEGER,
        status TEXT,       -- null if the order does not fit its type,
        problem TEXT,      -- and then this says why
        json TEXT NOT NULL -- as the server wrote it
    );
    CREATE TABLE IF NOT EXISTS orders_without_id (json TEXT PRIMARY KEY);
    CREATE TABLE IF NOT EXISTS checkpoints (
        business INTEGER PRIMARY KEY,
        time TEXT NOT NULL,
        is_loaded INTEGER NOT NULL DEFAULT FALSE,
        resume_token TEXT,
        pass_end TEXT
    );";

/// Saves an order unless the stored version has a later update time. If either time is missing, the
/// order is saved.
const SAVE_UNLESS_OLDER: &str = "
    INSERT INTO orders VALUES (?1, ?2, ?3, ?4, ?5)
    ON CONFLICT (id) DO UPDATE SET updated_ms = ?2, status = ?3, problem = ?4, json = ?5
    WHERE coalesce(?2 >= updated_ms, TRUE)";

pub struct Checkpoint {
    business: BusinessId,
    /// If `is_loaded` is true, the file has every change that was made before this time.
    pub time: Timestamp,
    pub is_loaded: bool,
    pub pass: Option<Pass>,
}

/// An export that has not reached its last page.
pub struct Pass {
    pub resume_token: String,
    pub end: Timestamp,
}

pub struct Store(Connection);

impl Store {
    pub fn new(connection: Connection) -> Result<Self> {
        connection.execute_batch(SCHEMA)?;
        Ok(Self(connection))
    }

    /// Reads the business's checkpoint. If there is none yet, creates a checkpoint with the time
    /// `now`.
    pub fn checkpoint(&self, business: BusinessId, now: Timestamp) -> Result<Checkpoint> {
        self.0.execute(
            "INSERT OR IGNORE INTO checkpoints (business, time) VALUES (?1, ?2)",
            params![business.0, now.to_string()],
        )?;
        let (time, is_loaded, resume_token, end): (String, bool, Option<String>, Option<String>) =
            self.0.query_row(
                "SELECT time, is_loaded, resume_token, pass_end FROM checkpoints WHERE business = ?1",
                [business.0],
                |row| row.try_into(),
            )?;
        let pass = resume_token.zip(end.map(|end| end.parse()).transpose()?);
        Ok(Checkpoint {
            business,
            time: time.parse()?,
            is_loaded,
            pass: pass.map(|(resume_token, end)| Pass { resume_token, end }),
        })
    }

    /// `None` if the file lacks the order, or if its time cannot be read.
    pub fn creation_time(&self, id: OrderId) -> Result<Option<Timestamp>> {
        let query = "SELECT CAST(json ->> 'creationDate' AS TEXT) FROM orders WHERE id = ?1";
        let time = self.0.query_row(query, [id.0], |row| row.get(0));
        let time: Option<String> = time.optional()?.flatten();
        Ok(time.and_then(|text| text.parse().ok()))
    }

    /// Saves one order. The checkpoint does not advance, because other orders may have changed
    /// without a notification.
    pub fn save_order(&self, order: &RawItem<BusinessOrder>) -> Result<()> {
        save(&self.0, order)
    }

    /// Saves the orders and the checkpoint in one transaction. After a crash, the checkpoint
    /// therefore never covers orders that were not saved.
    pub fn save_page(
        &mut self,
        orders: &[RawItem<BusinessOrder>],
        checkpoint: &Checkpoint,
    ) -> Result<()> {
        let transaction = self.0.transaction()?;
        let pass = checkpoint.pass.as_ref();
        transaction.execute(
            "REPLACE INTO checkpoints VALUES (?1, ?2, ?3, ?4, ?5)",
            params![
                checkpoint.business.0,
                checkpoint.time.to_string(),
                checkpoint.is_loaded,
                pass.map(|pass| &pass.resume_token),
                pass.map(|pass| pass.end.to_string()),
            ],
        )?;
        for order in orders {
            save(&transaction, order)?;
        }
        Ok(transaction.commit()?)
    }
}

fn save(file: &Connection, order: &RawItem<BusinessOrder>) -> Result<()> {
    let Ok(Some(OrderId(id))) = order.field("orderId") else {
        file.execute("REPLACE INTO orders_without_id VALUES (?1)", [order.json()])?;
        return Ok(());
    };
    let updated: Option<String> = order.field("updateDate").unwrap_or_default();
    let updated: Option<Timestamp> = updated.and_then(|text| text.parse().ok());
    let (status, problem) = match order.typed() {
        Ok(order) => (Some(order.status.to_string()), None),
        Err(error) => (None, Some(error.to_string())),
    };
    let updated_ms = updated.map(Timestamp::as_millisecond);
    file.prepare_cached(SAVE_UNLESS_OLDER)?.execute(params![
        id,
        updated_ms,
        status,
        problem,
        order.json()
    ])?;
    Ok(())
}
