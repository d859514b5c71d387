//! Records that wait on disk, in a temporary file with no name, so that a large source takes little
//! memory.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, BufWriter, Seek, SeekFrom, Write};

use crate::import::row::Row;

/// Columns, as names and values.
pub(super) type Cells = Vec<(String, String)>;

pub(super) struct IndexWriter {
    file: BufWriter<File>,
    end: u64,
    hasher: RandomState,
    places: Vec<(u64, u64)>,
}

/// An on-disk index of cells by the key of their user. It keeps 16 bytes per entry in memory.
pub(super) struct Index {
    file: File,
    hasher: RandomState,
    /// The digest of each key, and where its record starts.
    places: Vec<(u64, u64)>,
}

impl IndexWriter {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self {
            file: BufWriter::new(tempfile::tempfile()?),
            end: 0,
            hasher: RandomState::new(),
            places: Vec::new(),
        })
    }

    /// Adds one record under each of its keys.
    pub(super) fn add(&mut self, keys: &[String], cells: &Cells) -> io::Result<()> {
        let line = serde_json::to_string(&(keys, cells))? + "\n";
        self.places.extend(keys.iter().map(|key| (self.hasher.hash_one(key), self.end)));
        self.end += line.len() as u64;
        self.file.write_all(line.as_bytes())
    }

    pub(super) fn finish(mut self) -> io::Result<Index> {
        self.places.sort_unstable();
        self.places.shrink_to_fit();
        Ok(Index { file: self.file.into_inner()?, hasher: self.hasher, places: self.places })
    }
}

impl Index {
    /// The records under a key, each with where it starts.
    pub(super) fn get(&self, key: &str) -> io::Result<Vec<(u64, Cells)>> {
        let digest = self.hasher.hash_one(key);
        let first = self.places.partition_point(|(other, _)| *other < digest);
        let mut found = Vec::new();
        for (_, start) in self.places[first..].iter().take_while(|(other, _)| *other == digest) {
            let (mut reader, mut line) =
                (BufReader::with_capacity(1024, &self.file), String::new());
            reader.seek(SeekFrom::Start(*start))?;
            reader.read_line(&mut line)?;
            let (keys, cells): (Vec<String>, _) = serde_json::from_str(&line)?;
            found.extend(keys.iter().any(|own| own == key).then_some((*start, cells)));
        }
        Ok(found)
    }

    /// Every record in the order it was added, with where it starts.
    pub(super) fn all(&self) -> io::Result<impl Iterator<Item = io::Result<(u64, Cells)>>> {
        (&self.file).rewind()?;
        Ok(BufReader::new(&self.file).lines().scan(0, |end, line| {
            Some(line.and_then(|line| {
                let start = std::mem::replace(end, *end + line.len() as u64 + 1);
                Ok((start, serde_json::from_str::<(Vec<String>, _)>(&line)?.1))
            }))
        }))
    }
}

pub(super) fn cells(row: &Row) -> Cells {
    row.0.iter().map(|entry| (entry.name.clone(), entry.text.clone())).collect()
}
