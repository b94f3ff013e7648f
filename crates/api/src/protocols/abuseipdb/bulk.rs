//! A CSV file of reports. A bad row is named, and does not stop the others.

use axum::{
    body::Bytes,
    extract::{FromRequest, Request, State},
    http::header::CONTENT_TYPE,
};
use csv::{ReaderBuilder, StringRecord, Trim};
use irdb_core::wire::Protocol;
use irdb_reader::decode_text;
use serde::Serialize;

use utoipa::{ToSchema, openapi::Required};

use super::{
    Data,
    parameters::{self, documented},
    report::{Claim, Flaw, are_all_refused},
};
use crate::{
    access::Caller,
    platform::{
        error::{Error, Result},
        http::{BATCH_LIMIT, Doc, Input, RawBody},
        workers,
    },
    protocols::reporting::{Reporting, Translation, excerpt},
    reputation::reports::{NewReport, Outcome},
};

const MOST_ROWS: usize = 10_000;

documented!(BulkForm {
    /// With the header `IP,Categories,ReportDate,Comment`, and up to 10,000 rows.
    #[schema(format = Binary)]
    csv: String,
});

/// The file, and the body, which keeps its memory counted.
pub struct Upload(Bytes, RawBody<BATCH_LIMIT>);

impl<S: Send + Sync> FromRequest<S> for Upload {
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self> {
        let content_type = parameters::header(&request, CONTENT_TYPE);
        let body = RawBody::from_request(request, state).await?;
        let parts = parameters::multipart(&content_type, &body).await?.unwrap_or_default();
        let file = parts.into_iter().find(|(name, _)| name == "csv");
        let (_, file) =
            file.ok_or_else(|| Error::invalid("csv", "field is required, as a file in a multipart form"))?;
        Ok(Self(file, body))
    }
}

impl Input for Upload {
    fn describe(doc: &mut Doc) {
        let schema = doc.schema::<BulkForm>();
        doc.body("multipart/form-data", schema, Required::True);
    }
}

#[derive(Default, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct BulkReceipt {
    /// Rows.
    saved_reports: u32,
    invalid_reports: Vec<InvalidRow>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct InvalidRow {
    error: &'static str,
    input: String,
    /// The header is row 1.
    row_number: usize,
}

/// Up to one row too many, after the header.
fn records(text: &str, escape: Option<u8>) -> Vec<StringRecord> {
    let header = text.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
    let delimiter = [b',', b';', b'\t'].into_iter().find(|it| header.contains(char::from(*it))).unwrap_or(b',');
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).trim(Trim::All).delimiter(delimiter).escape(escape);
    // Text of any shape is some rows, so there are no errors to lose.
    builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok).take(MOST_ROWS + 2).collect()
}

struct Row {
    number: usize,
    ip: String,
    categories: String,
    /// A count of its reports, or what is wrong with it and the cell that is.
    outcome: Result<usize, (&'static str, String)>,
}

fn read(file: &[u8], translation: &Translation) -> Result<(Vec<Row>, Vec<NewReport>)> {
    let text = decode_text(file);
    // Some scripts escape a quote with a backslash. Read the wrong way, a quote stays open and swallows rows.
    let (doubled, escaped) = (records(&text, None), records(&text, Some(b'\\')));
    let records = if escaped.len() > doubled.len() { escaped } else { doubled };
    if records.len() > MOST_ROWS + 1 {
        return Err(Error::invalid("csv", format_args!("must have at most {MOST_ROWS} rows")));
    }
    let column = |name: &str| records.first()?.iter().position(|title| title.eq_ignore_ascii_case(name));
    let columns @ [Some(_), Some(_), ..] = ["IP", "Categories", "ReportDate", "Comment"].map(column) else {
        return Err(Error::invalid("csv", "must begin with the header IP,Categories,ReportDate,Comment"));
    };

    let (mut rows, mut reports) = (Vec::new(), Vec::new());
    for (record, number) in records.iter().zip(1..).skip(1).filter(|(record, _)| !record.as_slice().is_empty()) {
        let [ip, categories, time, comment] =
            columns.map(|index| index.and_then(|it| record.get(it)).unwrap_or_default());
        let made = ip.parse().map_err(|_| ("Invalid IP", ip)).and_then(|ip| {
            let numbers = categories.split(',').map(str::trim).filter(|number| !number.is_empty()).collect();
            let claim = Claim { ip, numbers, time: Some(time).filter(|time| !time.is_empty()), comment };
            claim.reports(translation).map_err(|flaw| match flaw {
                Flaw::Categories(_) => ("Invalid Category", categories),
                Flaw::Time(_) => ("Invalid Report Date", time),
            })
        });
        let shown = |cell: &str| excerpt(cell, 128, 512);
        let outcome = made.as_ref().map(Vec::len).map_err(|(error, cell)| (*error, shown(cell)));
        rows.push(Row { number, ip: shown(ip), categories: shown(categories), outcome });
        reports.extend(made.unwrap_or_default());
    }
    Ok((rows, reports))
}

pub(super) async fn report(
    State(reporting): State<Reporting>,
    caller: Caller,
    Upload(file, _body): Upload,
) -> Result<Data<BulkReceipt>> {
    let translation = reporting.begin(Protocol::Abuseipdb, &caller).await?;
    let (read, translation) = workers::INPUT.run(move || (read(&file, &translation), translation)).await?;
    let (rows, reports) = read?;
    let outcomes = reporting.submit(&translation, &caller, reports).await?;

    let (mut receipt, mut outcomes) = (BulkReceipt::default(), &outcomes[..]);
    for Row { number, ip, categories, outcome } in rows {
        let judged = outcome.and_then(|count| match outcomes.split_off(..count).unwrap_or_default() {
            own if are_all_refused(own) => Err(("Invalid Category", categories)),
            own if count > 0 && !own.iter().any(|it| matches!(it, Outcome::Stored(_))) => Err(("Duplicate IP", ip)),
            _ => Ok(()),
        });
        match judged {
            Ok(()) => receipt.saved_reports += 1,
            Err((error, input)) => receipt.invalid_reports.push(InvalidRow { error, input, row_number: number }),
        }
    }
    Ok(Data { data: receipt })
}
