//! Reads the cells of a state as the values that the evaluator works with.

use super::signature::{Root, Selector, components};
use super::{Instance, tuples};
use crate::lang::eval::Value;
use crate::lang::resolve::{Head, Program, Type};
use crate::solve::first_order::tuning::DEEPEST_PATH;

pub struct Reader<'r> {
    pub program: &'r Program,
    pub instance: &'r Instance<'r>,
    pub cells: &'r [bool],
}

impl Reader<'_> {
    /// `None` if some part has a type that cells cannot hold, or if the system has a function without a body.
    pub fn constants_and_state(&self) -> Option<[Value; 2]> {
        let signature = self.instance.signature;
        signature
            .symbols
            .iter()
            .all(|symbol| !matches!(symbol.root, Root::Open(_)))
            .then_some(())?;
        let constants = self.value(&signature.constants.ty, &Root::Constants, &[], &[])?;
        Some([constants, self.value(&signature.state.ty, &Root::State, &[], &[])?])
    }

    /// How many values `ty` has. One will do for an abstract type that no formula reads.
    pub fn size_of(&self, ty: &Type) -> usize {
        let (ty, mut sorts) = (self.program.unalias(ty), self.instance.signature.sorts.iter());
        sorts.position(|sort| sort.ty == ty).map_or(1, |sort| self.instance.sizes[sort])
    }

    /// The truth value or element at `path`, as a number. It is 0 if no formula reads that path.
    fn scalar(&self, root: &Root, path: &[Selector], keys: &[usize]) -> usize {
        let Instance { signature, sizes, .. } = self.instance;
        let found = signature
            .symbols
            .iter()
            .enumerate()
            .find(|(_, symbol)| symbol.root == *root && symbol.path == path);
        let Some((at, symbol)) = found else { return 0 };
        let row = symbol
            .arguments
            .iter()
            .zip(keys)
            .fold(0, |before, (sort, key)| before * sizes[*sort] + key);
        let cells = &self.cells[self.instance.cells_of(at)];
        match symbol.result {
            Some(sort) => cells[row * sizes[sort]..].iter().position(|is_set| *is_set).unwrap_or(0),
            None => usize::from(cells[row]),
        }
    }

    fn value(&self, ty: &Type, root: &Root, path: &[Selector], keys: &[usize]) -> Option<Value> {
        let (program, longer) = (self.program, |last| [path, &[last]].concat());
        (path.len() <= DEEPEST_PATH).then_some(())?;
        if let Some(kind) = program.collection_of(ty) {
            let (key, item) = program.entry_types(ty);
            let rows =
                self.keys(&key)?.into_iter().map(|(key, more)| (key, [keys, &more].concat()));
            let rows =
                rows.filter(|(_, keys)| self.scalar(root, &longer(Selector::Has), keys) == 1);
            let entry = |(key, keys): (_, Vec<_>)| {
                Some((key, self.value(&item, root, &longer(Selector::At), &keys)?))
            };
            return match kind.is_map() {
                true => rows.map(entry).collect::<Option<_>>().map(Value::map),
                false => super::translation::is_set(kind)
                    .then(|| Value::set(rows.map(|(member, _)| member).collect())),
            };
        }
        let at = self.scalar(root, path, keys);
        let fields = components(program, ty).or_else(|| {
            program.datatype(ty)?;
            Some(program.fields(ty, at).into_iter().map(|field| (field.name, field.ty)).collect())
        });
        let Some(fields) = fields else { return self.element(ty, at) };
        let field = |(name, ty)| self.value(&ty, root, &longer(Selector::Field(name)), keys);
        Some(Value::data(
            program.datatype(ty),
            at,
            fields.into_iter().map(field).collect::<Option<_>>()?,
        ))
    }

    fn element(&self, ty: &Type, at: usize) -> Option<Value> {
        match self.program.datatype(ty) {
            _ if self.program.unalias(ty).head == Head::Bool => Some(Value::Bool(at == 1)),
            Some(id) => Some(Value::data(Some(id), at, Vec::new())),
            None => Some(Value::Abstract(self.program.abstract_type(ty)?, at as u32)),
        }
    }

    /// Each value of `ty`, with the elements that make it up.
    fn keys(&self, ty: &Type) -> Option<Vec<(Value, Vec<usize>)>> {
        let Some(fields) = components(self.program, ty) else {
            return (0..self.size_of(ty))
                .map(|at| Some((self.element(ty, at)?, vec![at])))
                .collect();
        };
        let each = fields
            .iter()
            .map(|(_, field_type)| self.keys(field_type))
            .collect::<Option<Vec<_>>>()?;
        let key = |row: Vec<usize>| {
            let (values, elements): (_, Vec<_>) =
                each.iter().zip(row).map(|(all, at)| all[at].clone()).unzip();
            (Value::data(self.program.datatype(ty), 0, values), elements.concat())
        };
        Some(tuples(&Vec::from_iter(each.iter().map(Vec::len))).into_iter().map(key).collect())
    }
}
