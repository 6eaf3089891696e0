//! The few HDF5 calls that the `hdf5` crate does not wrap: collective transfers of blocks, and
//! strings whose length is known only at run time.

use std::path::Path;

use bytemuck::Pod;
use hdf5::types::{TypeDescriptor, VarLenAscii, VarLenUnicode};
use hdf5::{Dataset, Dataspace, Datatype, H5Type, Location, PropertyList, Selection};
use hdf5::{SliceOrIndex, h5check, sync::sync};
use hdf5_sys::{h5a, h5d, h5p};

use crate::mesh::Region;
use crate::parallel::Comm;

/// Call this before MPI starts.
///
/// # Safety
/// This changes the environment, so no other thread may be running yet.
pub unsafe fn start_hdf5() {
    // The output folder has its own lock, and many cluster file systems refuse HDF5's.
    if std::env::var_os("HDF5_USE_FILE_LOCKING").is_none() {
        // SAFETY: the caller vouches that this is the only thread.
        unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    }
    // Started before MPI, HDF5 does not hook its clean-up into MPI_Finalize, where it crashes
    // on a file that a full disk kept it from closing.
    hdf5::silence_errors(true);
}

/// A box in an array, slowest axis first.
#[derive(Clone, Debug)]
pub struct Block {
    pub start: Vec<usize>,
    pub count: Vec<usize>,
}

impl Block {
    pub fn of_range(range: std::ops::Range<usize>) -> Self {
        Self { start: vec![range.start], count: vec![range.len()] }
    }

    /// Mesh data has x fastest, so the axes of its arrays run z, y, x.
    pub fn of_region(region: &Region, dimensions: usize) -> Self {
        let axes = || (0..dimensions).rev();
        Self {
            start: axes().map(|a| region.lower[a] as usize).collect(),
            count: axes().map(|a| region.shape()[a]).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.count.iter().product()
    }

    /// Where the block's element `i` lies in a whole array of this shape.
    pub fn index_in(&self, shape: &[usize], mut i: usize) -> usize {
        let (mut index, mut stride) = (0, 1);
        for a in (1..shape.len()).rev() {
            index += (self.start[a] + i % self.count[a]) * stride;
            (i, stride) = (i / self.count[a], stride * shape[a]);
        }
        index + (self.start[0] + i) * stride
    }

    /// The selections in memory and in the file.
    fn spaces(&self, dataset: &Dataset) -> hdf5::Result<(Dataspace, Dataspace)> {
        if self.len() == 0 {
            let nothing = || dataset.space()?.select(Selection::new(Vec::<usize>::new()));
            return Ok((nothing()?, nothing()?));
        }
        let ranges = self.start.iter().zip(&self.count).map(|(&start, &n)| start..start + n);
        let slab = hdf5::Hyperslab::from(ranges.map(SliceOrIndex::from).collect::<Vec<_>>());
        Ok((Dataspace::try_new(&self.count)?, dataset.space()?.select(slab)?))
    }
}

/// Opens a file for all ranks to write together.
pub fn open_shared(path: &Path, comm: &Comm) -> hdf5::Result<hdf5::File> {
    let mut options = hdf5::File::with_options();
    if let Some(world) = comm.raw() {
        options.fapl().mpio(world, None);
    }
    options.open_rw(path)
}

/// Collective: every rank calls this, with an empty block if it has nothing to write.
pub fn write_block<T: H5Type + Pod>(
    dataset: &Dataset,
    block: &Block,
    values: &[T],
    comm: &Comm,
) -> hdf5::Result<()> {
    assert_eq!(values.len(), block.len());
    let ((memory, file), kind) = (block.spaces(dataset)?, Datatype::from_type::<T>()?);
    // SAFETY: `values` holds as many elements of the type named as both selections. The new
    // property list belongs to `transfer` alone, and `sync` holds the library's lock.
    sync(|| unsafe {
        let transfer: PropertyList =
            hdf5::from_id(h5check(h5p::H5Pcreate(*hdf5::globals::H5P_DATASET_XFER))?)?;
        let (transfer, values) = (transfer.id(), values.as_ptr().cast());
        if comm.size() > 1 {
            h5check(h5p::H5Pset_dxpl_mpio(transfer, h5p::H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE))?;
        }
        h5check(h5d::H5Dwrite(dataset.id(), kind.id(), memory.id(), file.id(), transfer, values))
    })
    .map(drop)
}

/// Local. Numbers of another type are converted.
pub fn read_block<T: H5Type + Pod>(dataset: &Dataset, block: &Block) -> hdf5::Result<Vec<T>> {
    let mut values = vec![T::zeroed(); block.len()];
    if !values.is_empty() {
        let ((memory, file), kind) = (block.spaces(dataset)?, Datatype::from_type::<T>()?);
        let (transfer, into) = (h5p::H5P_DEFAULT, values.as_mut_ptr().cast());
        // SAFETY: `values` has room for the selection in memory, and any bits are a valid `T`.
        sync(|| unsafe {
            h5check(h5d::H5Dread(dataset.id(), kind.id(), memory.id(), file.id(), transfer, into))
        })?;
    }
    Ok(values)
}

/// Writes one string, or an array of them, with the fixed length that openPMD demands.
pub fn write_texts(
    object: &Location,
    name: &str,
    texts: &[String],
    shape: hdf5::Extents,
) -> hdf5::Result<()> {
    let width = 1 + texts.iter().map(String::len).max().unwrap_or(0);
    let padded = |text: &String| text.clone().into_bytes().into_iter().chain(std::iter::repeat(0));
    let bytes: Vec<u8> = texts.iter().flat_map(|text| padded(text).take(width)).collect();
    let builder = object.new_attr_builder().empty_as(TypeDescriptor::FixedAscii(width));
    let attribute = builder.shape(shape).create(name)?;
    let kind = attribute.dtype()?;
    assert_eq!(bytes.len(), attribute.size() * kind.size());
    // SAFETY: `bytes` is as long as the attribute.
    sync(|| unsafe { h5check(h5a::H5Awrite(attribute.id(), kind.id(), bytes.as_ptr().cast())) })
        .map(drop)
}

/// Reads a string of any of the kinds that writers of HDF5 use.
pub fn read_text(object: &Location, name: &str) -> hdf5::Result<String> {
    let attribute = object.attr(name)?;
    let kind = attribute.dtype()?;
    let bytes = match kind.to_descriptor()? {
        TypeDescriptor::VarLenAscii => attribute.read_scalar::<VarLenAscii>()?.as_bytes().to_vec(),
        TypeDescriptor::VarLenUnicode => {
            attribute.read_scalar::<VarLenUnicode>()?.as_bytes().to_vec()
        }
        TypeDescriptor::FixedAscii(_) | TypeDescriptor::FixedUnicode(_) => {
            let mut bytes = vec![0_u8; attribute.size() * kind.size()];
            let into = bytes.as_mut_ptr().cast();
            // SAFETY: `bytes` is as long as the attribute, which is read as its own type.
            sync(|| unsafe { h5check(h5a::H5Aread(attribute.id(), kind.id(), into)) })?;
            bytes
        }
        _ => return Err(format!("the attribute {name} is not text").into()),
    };
    Ok(String::from_utf8_lossy(&bytes).trim_end_matches(['\0', ' ']).to_owned())
}

/// The innermost cause of an error, which HDF5 buries in a dump of its own state.
pub fn cause(error: hdf5::Error) -> String {
    let Some(stack) = error.stack() else { return error.to_string() };
    let from_system = stack.iter().find_map(|frame| {
        let (_, rest) = frame.desc().split_once("error message = '")?;
        rest.split('\'').next()
    });
    let innermost = || stack.last()?.desc().split(": eof = ").next();
    from_system.or_else(innermost).unwrap_or("HDF5 gives no reason").to_owned()
}
