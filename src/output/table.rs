//! CSV files that grow with the run, and whose first column is the step.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use super::disk::{self, cannot_write};
use crate::error::Result;

/// Stands for a quantity that was not recorded at that step.
const MISSING: &str = "nan";

pub struct Table {
    path: PathBuf,
    file: File,
    /// Bytes in whole rows.
    len: u64,
    /// For each column of the file, its place in the rows that this run gives.
    sources: Vec<Option<usize>>,
}

impl Table {
    pub fn create(path: &Path, columns: &[String]) -> Result<Self> {
        disk::replace(path, |file| writeln!(file, "{}", columns.join(",")))?;
        Self::open(path, columns, columns)
    }

    /// Continues a table without its rows from step `end` on. Returns the last step kept as well.
    ///
    /// Columns that the file lacks are added on the right, and those that the run lacks stay.
    pub fn resume(path: &Path, columns: &[String], end: u64) -> Result<(Self, Option<u64>)> {
        let Some((mut header, last)) = cut(path, end).map_err(cannot_write(path))? else {
            return Ok((Self::create(path, columns)?, None));
        };
        let added: Vec<String> = columns.iter().filter(|c| !header.contains(c)).cloned().collect();
        if !added.is_empty() {
            let padding = format!(",{MISSING}").repeat(added.len());
            header.extend(added);
            disk::replace(path, |file| {
                writeln!(file, "{}", header.join(","))?;
                let mut rows = BufReader::new(File::open(path)?).lines().skip(1);
                rows.try_for_each(|row| writeln!(file, "{}{padding}", row?))
            })?;
        }
        Ok((Self::open(path, &header, columns)?, last))
    }

    fn open(path: &Path, header: &[String], columns: &[String]) -> Result<Self> {
        let file = File::options().append(true).open(path).map_err(cannot_write(path))?;
        let len = file.metadata().map_err(cannot_write(path))?.len();
        let sources = header.iter().map(|name| columns.iter().position(|c| c == name)).collect();
        Ok(Self { path: path.to_owned(), file, len, sources })
    }

    /// Hands the rows to the system in one call, so that a user can watch the file grow.
    pub fn append<R: AsRef<[String]>>(&mut self, rows: impl IntoIterator<Item = R>) -> Result<()> {
        let mut text = String::new();
        for row in rows {
            for source in &self.sources {
                text += source.map_or(MISSING, |column| &row.as_ref()[column]);
                text.push(',');
            }
            text.pop();
            text.push('\n');
        }
        if let Err(cause) = self.file.write_all(text.as_bytes()) {
            let _ = self.file.set_len(self.len);
            return Err(cannot_write(&self.path)(cause));
        }
        self.len += text.len() as u64;
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(cannot_write(&self.path))
    }
}

/// Cuts the file at the first row that is torn, or at step `end` or later. Returns its columns
/// and its last step, or `None` if there is no file with a header.
fn cut(path: &Path, end: u64) -> io::Result<Option<(Vec<String>, Option<u64>)>> {
    let file = match File::options().read(true).write(true).open(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
        file => file?,
    };
    let (mut reader, mut line) = (BufReader::new(&file), Vec::new());
    let mut len = reader.read_until(b'\n', &mut line)?;
    if !line.starts_with(b"step,") || !line.ends_with(b"\n") {
        return Ok(None);
    }
    let header = String::from_utf8_lossy(&line).trim_end().split(',').map(str::to_owned).collect();
    let mut last = None;
    loop {
        line.clear();
        reader.read_until(b'\n', &mut line)?;
        let whole = str::from_utf8(&line).ok().filter(|row| row.ends_with('\n'));
        match whole.and_then(|row| row.split(',').next()?.parse::<u64>().ok()) {
            Some(step) if step < end => (len, last) = (len + line.len(), Some(step)),
            _ => break,
        }
    }
    file.set_len(len as u64)?;
    Ok(Some((header, last)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn strings(text: &str) -> Vec<String> {
        text.split(',').map(str::to_owned).collect()
    }

    #[test]
    fn a_file_torn_at_any_byte_keeps_just_its_whole_rows_before_the_end() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        let (text, kept) = ("step,a\n0,1.5\n9,2.5\n10,3.5\n11,4.5\n", "step,a\n0,1.5\n9,2.5\n");
        for len in 0..=text.len() {
            std::fs::write(&path, &text[..len]).unwrap();
            Table::resume(&path, &strings("step,a"), 10).unwrap();
            let whole = text[..len].rfind('\n').map_or(7, |at| at + 1).min(kept.len());
            assert_eq!(std::fs::read_to_string(&path).unwrap(), kept[..whole]);
        }
    }

    #[test]
    fn changed_columns_lose_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        std::fs::write(&path, "step,a,b\n0,1,2\n").unwrap();
        let (mut table, last) = Table::resume(&path, &strings("step,c,b"), 1).unwrap();
        table.append([strings("1,3,4")]).unwrap();
        assert_eq!(last, Some(0));
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "step,a,b,c\n0,1,2,nan\n1,nan,4,3\n");
    }
}
