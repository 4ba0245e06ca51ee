//! Writes formulas out over a finite instance, as wires of a circuit.

use super::formula::Variable;
use super::{Action, Circuit, Formula, Signature, SortId, Wire};
use itertools::Itertools;

/// The value of a formula in an instance. An element that is not known has one wire for each possible
/// value, and exactly one of those is true.
#[derive(Clone)]
enum Ground {
    Truth(Wire),
    Known(usize),
    OneOf(Vec<Wire>),
}

/// A state is a list of cells: one for each row of a relation, and one for each row and value of a function.
pub struct Instance<'s> {
    pub signature: &'s Signature,
    pub sizes: Vec<usize>,
    pub circuit: Circuit,
    pub cells: Vec<Wire>,
    /// Where the cells of each symbol begin, and where the last ones end.
    offsets: Vec<usize>,
    /// Whether each element of each sort exists. Those that do come first.
    pub presence: Vec<Vec<Wire>>,
    values: Vec<Ground>,
}

/// An element that the solver chooses. `wires[i]` is true if it chooses element `i`.
#[derive(Clone)]
pub struct Choice {
    pub sort: SortId,
    pub wires: Vec<Wire>,
}

/// An action in an instance.
pub struct Transition {
    pub parameters: Vec<Choice>,
    pub later: Vec<Wire>,
    pub is_taken: Wire,
}

/// All lists with one number below each of `sizes`, in the order of a symbol's rows. `[2, 2]` gives
/// `[0, 0]`, `[0, 1]`, `[1, 0]` and `[1, 1]`. No sizes give one empty list.
pub fn tuples(sizes: &[usize]) -> Vec<Vec<usize>> {
    sizes.iter().map(|size| 0..*size).multi_cartesian_product().collect()
}

impl<'s> Instance<'s> {
    pub fn new(signature: &'s Signature, sizes: &[usize]) -> Self {
        let (mut circuit, mut offsets) = (Circuit::default(), vec![0]);
        for symbol in &signature.symbols {
            let count = symbol.arguments.iter().chain(&symbol.result).map(|sort| sizes[*sort]);
            offsets.push(offsets[offsets.len() - 1] + count.product::<usize>());
        }
        let cells = (0..offsets[offsets.len() - 1]).map(|_| circuit.input()).collect();
        let presence = sizes.iter().map(|size| vec![Wire::TRUE; *size]).collect();
        Self {
            signature,
            sizes: sizes.into(),
            circuit,
            cells,
            offsets,
            presence,
            values: Vec::new(),
        }
    }

    /// One instance that covers all smaller ones: the solver chooses the size of each abstract type, from 1 up.
    pub fn up_to(signature: &'s Signature, sizes: &[usize]) -> Self {
        let mut instance = Self::new(signature, sizes);
        for sort in (0..sizes.len()).filter(|sort| signature.sorts[*sort].size.is_none()) {
            for element in 1..sizes[sort] {
                let input = instance.circuit.input();
                instance.presence[sort][element] =
                    instance.circuit.and(instance.presence[sort][element - 1], input);
            }
        }
        instance
    }

    pub fn cells_of(&self, symbol: usize) -> std::ops::Range<usize> {
        self.offsets[symbol]..self.offsets[symbol + 1]
    }

    /// For each cell of the smaller instance with these `sizes`, its position in this one.
    pub fn cells_within(&self, sizes: &[usize]) -> Vec<usize> {
        let mut found = Vec::new();
        for (symbol, offset) in self.signature.symbols.iter().zip(&self.offsets) {
            let sorts = Vec::from_iter(symbol.arguments.iter().chain(&symbol.result).copied());
            for row in tuples(&Vec::from_iter(sorts.iter().map(|sort| sizes[*sort]))) {
                let place = |before, (sort, at): (&SortId, usize)| before * self.sizes[*sort] + at;
                found.push(offset + sorts.iter().zip(row).fold(0, place));
            }
        }
        found
    }

    /// That exactly one of `wires` is true, and that it stands for an element that exists.
    fn is_element(&mut self, wires: &[Wire], sort: SortId) -> Wire {
        let each = wires.iter().zip(&self.presence[sort]);
        let mut parts = Vec::from_iter(each.map(|(wire, exists)| self.circuit.or(!*wire, *exists)));
        parts.push(self.circuit.exactly_one(wires));
        self.circuit.all(&parts)
    }

    /// A wire that says that each function selected by `is_wanted` has exactly one result in each row of `cells`.
    pub fn are_functions(&mut self, cells: &[Wire], is_wanted: impl Fn(usize) -> bool) -> Wire {
        let mut parts = Vec::new();
        for (at, symbol) in self.signature.symbols.iter().enumerate() {
            if let Some(sort) = symbol.result.filter(|_| is_wanted(at)) {
                let rows = cells[self.cells_of(at)].chunks(self.sizes[sort]);
                parts.extend(rows.map(|row| self.is_element(row, sort)));
            }
        }
        self.circuit.all(&parts)
    }

    fn bind(&mut self, variable: Variable, value: Ground) {
        if self.values.len() <= variable.number {
            self.values.resize(variable.number + 1, Ground::Known(0));
        }
        self.values[variable.number] = value;
    }

    /// Lets the solver choose `variable`. Gives its wires, and that they stand for an element.
    fn choose(&mut self, variable: Variable) -> (Choice, Wire) {
        let wires = Vec::from_iter((0..self.sizes[variable.sort]).map(|_| self.circuit.input()));
        self.bind(variable, Ground::OneOf(wires.clone()));
        let is_element = self.is_element(&wires, variable.sort);
        (Choice { sort: variable.sort, wires }, is_element)
    }

    pub fn transition(&mut self, action: &Action) -> Transition {
        let (symbols, mut later) = (&self.signature.symbols, self.cells.clone());
        for symbol in (0..symbols.len()).filter(|at| action.may_change(&symbols[*at])) {
            later[self.cells_of(symbol)].fill_with(|| self.circuit.input());
        }
        let free = action.formula.free_variables();
        let (parameters, mut parts): (Vec<_>, Vec<_>) =
            free.into_iter().map(|parameter| self.choose(parameter)).unzip();
        parts.push(self.are_functions(&later, |at| action.may_change(&symbols[at])));
        parts.push(self.truth(&action.formula, [&self.cells.clone(), &later]));
        Transition { parameters, later, is_taken: self.circuit.all(&parts) }
    }

    /// Moves the present state on by `action`, or not. Gives the input that decides, and what must hold if it is true.
    pub fn take_or_skip(&mut self, action: &Action) -> (Wire, Wire) {
        let (Transition { later, is_taken, .. }, switch) =
            (self.transition(action), self.circuit.input());
        for (cell, later) in self.cells.iter_mut().zip(later).filter(|(cell, later)| *cell != later)
        {
            *cell = self.circuit.if_else(switch, later, *cell);
        }
        (switch, is_taken)
    }

    /// A wire that says that `formula` holds in the present state, with `elements` for its free variables.
    pub fn holds(&mut self, formula: &Formula, elements: &[(Variable, usize)]) -> Wire {
        elements
            .iter()
            .for_each(|(variable, element)| self.bind(*variable, Ground::Known(*element)));
        let cells = std::mem::take(&mut self.cells);
        let wire = self.truth(formula, [&cells, &cells]);
        self.cells = cells;
        wire
    }

    /// A wire that can be made true exactly if `formula` is false of `states`, the present and the next. For `forall x, y :: P`, the
    /// solver chooses `x` and `y`, and the wire says `!P`.
    pub fn may_fail(&mut self, mut formula: &Formula, states: [&[Wire]; 2]) -> (Vec<Choice>, Wire) {
        let mut chosen = Vec::new();
        while let Formula::Forall(variable, body) = formula {
            chosen.push(self.choose(*variable));
            formula = body;
        }
        let (choices, mut parts): (_, Vec<_>) = chosen.into_iter().unzip();
        parts.push(!self.truth(formula, states));
        (choices, self.circuit.all(&parts))
    }

    fn truth(&mut self, formula: &Formula, states: [&[Wire]; 2]) -> Wire {
        match self.ground(formula, states) {
            Ground::Truth(wire) => wire,
            _ => unreachable!("the translation keeps formulas and elements apart"),
        }
    }

    fn ground(&mut self, formula: &Formula, states: [&[Wire]; 2]) -> Ground {
        Ground::Truth(match formula {
            Formula::Variable(variable) => return self.values[variable.number].clone(),
            Formula::Element(_, element) => return Ground::Known(*element),
            Formula::Apply { symbol, is_later, arguments } => {
                let arguments =
                    Vec::from_iter(arguments.iter().map(|argument| self.ground(argument, states)));
                let (declared, cells) =
                    (&self.signature.symbols[*symbol], states[usize::from(*is_later)]);
                let value =
                    self.select(&cells[self.cells_of(*symbol)], &declared.arguments, &arguments);
                if declared.result.is_some() {
                    return Ground::OneOf(value);
                }
                value[0]
            }
            Formula::Not(inner) => !self.truth(inner, states),
            Formula::And(parts) => {
                let mut wires = Vec::new();
                for part in parts {
                    match self.truth(part, states) {
                        Wire::FALSE => return Ground::Truth(Wire::FALSE),
                        wire => wires.push(wire),
                    }
                }
                self.circuit.all(&wires)
            }
            Formula::Forall(variable, body) => {
                let mut wires = Vec::new();
                for element in 0..self.sizes[variable.sort] {
                    self.bind(*variable, Ground::Known(element));
                    let holds = self.truth(body, states);
                    wires.push(self.circuit.or(!self.presence[variable.sort][element], holds));
                }
                self.circuit.all(&wires)
            }
            Formula::Equal(sides) => match sides.each_ref().map(|side| self.ground(side, states)) {
                [Ground::Known(a), Ground::Known(b)] => Wire::constant(a == b),
                [Ground::Known(at), other] | [other, Ground::Known(at)] => other.wire(at),
                [a, b] => {
                    let each = (0..a.width()).map(|at| self.circuit.iff(a.wire(at), b.wire(at)));
                    let each = Vec::from_iter(each);
                    self.circuit.all(&each)
                }
            },
            Formula::IfElse(parts) => {
                let condition = self.truth(&parts[0], states);
                let [a, b] = [1, 2].map(|at| self.ground(&parts[at], states));
                let width = self.sort_of(&parts[1]).map(|sort| self.sizes[sort]);
                let mut wire = |at| self.circuit.if_else(condition, a.wire(at), b.wire(at));
                match width {
                    Some(width) => return Ground::OneOf((0..width).map(wire).collect()),
                    None => wire(0),
                }
            }
        })
    }

    fn sort_of(&self, formula: &Formula) -> Option<SortId> {
        match formula {
            Formula::Variable(Variable { sort, .. }) | Formula::Element(sort, _) => Some(*sort),
            Formula::Apply { symbol, .. } => self.signature.symbols[*symbol].result,
            Formula::IfElse(parts) => self.sort_of(&parts[1]),
            _ => None,
        }
    }

    /// The cells of the row that `arguments` pick from `table`.
    fn select(&mut self, table: &[Wire], sorts: &[SortId], arguments: &[Ground]) -> Vec<Wire> {
        let Some((first, rest)) = arguments.split_first() else { return table.to_vec() };
        let length = table.len() / self.sizes[sorts[0]];
        if let Ground::Known(at) = first {
            return self.select(&table[at * length..][..length], &sorts[1..], rest);
        }
        let mut chosen = Vec::new();
        for (at, part) in table.chunks(length).enumerate() {
            let row = self.select(part, &sorts[1..], rest);
            chosen.resize(row.len(), Wire::FALSE);
            for (so_far, cell) in chosen.iter_mut().zip(row) {
                let here = self.circuit.and(first.wire(at), cell);
                *so_far = self.circuit.or(*so_far, here);
            }
        }
        chosen
    }
}

impl Ground {
    fn width(&self) -> usize {
        if let Self::OneOf(wires) = self { wires.len() } else { 1 }
    }

    fn wire(&self, at: usize) -> Wire {
        match self {
            Self::Truth(wire) => *wire,
            Self::Known(element) => Wire::constant(*element == at),
            Self::OneOf(wires) => wires[at],
        }
    }
}
