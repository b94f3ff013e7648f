//! Writes one sheet of an Excel workbook as CSV, row for row, so that it is read as any other table is.

use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx};

use super::{
    MAX_BYTES, Refusal, Side, meaning,
    refusal::{self, Candidate},
    token,
};

const MAX_SHEETS: usize = 100;
const MAX_COLUMNS: u32 = 256;
/// Excel's own limit.
const MAX_ROWS: u32 = 1 << 20;

/// Returns the sheet that holds addresses, and what is left of `choice` to choose among its columns.
///
/// Among several such sheets, `choice` is a sheet's name, or a name and a column as in `Sheet2!source`.
pub(super) fn as_csv<'c>(
    bytes: &[u8],
    side: Side,
    choice: Option<&'c str>,
) -> Result<(String, Option<&'c str>), Refusal> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|_| Refusal::Archive)?;
    let names = workbook.sheet_names();
    if names.len() > MAX_SHEETS {
        return Err(Refusal::LargeWorkbook);
    }
    let (sheet, column) = choice.map_or(("", None), |it| it.split_once('!').map_or((it, None), |(a, b)| (a, Some(b))));
    let mut room = MAX_BYTES;
    if let Some(name) = names.iter().find(|name| name.trim().eq_ignore_ascii_case(sheet.trim())) {
        return Ok((write_sheet(&mut workbook, name, &mut room)?, column));
    }

    let (mut found, mut candidates) = (String::new(), Vec::new());
    for name in names {
        let text = write_sheet(&mut workbook, &name, &mut room)?;
        let first = text.split([',', '"', ' ', '\n']).find(|word| token::holds_entry(word)).map(str::to_owned);
        if let Some(sample) = first {
            candidates.push(Candidate { name, sample });
            found = text;
        }
    }
    match &candidates[..] {
        [only] if meaning::of_name(&only.name).is_some_and(|meaning| !side.takes(meaning)) => {
            Err(Refusal::OtherSheet(refusal::shorten(&only.name)))
        }
        [] | [_] => Ok((found, choice)),
        _ => Err(refusal::several_sheets(&candidates)),
    }
}

/// `room` is how much more text the workbook may give. One long string can stand in any number of cells.
fn write_sheet(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str, room: &mut usize) -> Result<String, Refusal> {
    let mut cells = match workbook.worksheet_cells_reader(name) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(String::new()),
        cells => cells.map_err(|_| Refusal::BrokenArchive)?,
    };
    let (mut text, mut row, mut column) = (String::new(), 0, 0);
    while let Some(cell) = cells.next_cell().map_err(|_| Refusal::BrokenArchive)? {
        let (value, place) = (cell_text(cell.get_value()), cell.get_position());
        if value.is_empty() {
            continue;
        }
        if place.0 >= MAX_ROWS || place.1 >= MAX_COLUMNS {
            return Err(Refusal::LargeWorkbook);
        }
        if place < (row, column) {
            return Err(Refusal::BrokenArchive);
        }
        text += &"\n".repeat((place.0 - row) as usize);
        text += &",".repeat((place.1 - if place.0 == row { column } else { 0 }) as usize);
        text += &if value.contains([',', '"', '\n']) { format!("\"{}\"", value.replace('"', "\"\"")) } else { value };
        (row, column) = place;
        if text.len() > *room {
            return Err(Refusal::TooLarge);
        }
    }
    *room -= text.len();
    Ok(text)
}

fn cell_text(value: &DataRef<'_>) -> String {
    match value {
        DataRef::DateTime(date) => match date.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        other => calamine::Data::from(other.clone()).to_string(),
    }
}
