//! Evaluates many terms on many states. The terms share their parts, and each distinct value has a
//! number, so most of the work is to compare numbers and to look up what an operator gave before.

use crate::base::diagnostic::Result;
use crate::infer::lemmas::states::{Evaluators, Interpretation, State};
use crate::lang::eval::{Env, Value};
use crate::lang::resolve::{Binary, Op, Program, Term, Type, Var};
use crate::model::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::rc::Rc;

/// Equal values have the same number.
pub type ValueId = u32;
pub type NodeId = u32;

const UNDEFINED: ValueId = 0;
const FALSE: ValueId = 1;
const TRUE: ValueId = 2;

/// The first nodes are the inputs that a state sets.
const INTERPRETATION: NodeId = 0;
const CONSTANTS: NodeId = 1;
const VARIABLES: NodeId = 2;

/// A state, with the numbers of its values.
#[derive(Clone)]
pub struct NumberedState {
    interpretation: Rc<Interpretation>,
    inputs: [ValueId; 3],
}

#[derive(Clone, Copy)]
enum Kind {
    Input,
    Not,
    /// A conjunction or a disjunction, by the truth value that decides it.
    Junction(ValueId),
    Cases,
    Equal,
    Is(u32),
    /// By its place in `positions`.
    Field(u32),
    /// By its place in `operators`.
    Apply(u32),
    /// Like `Apply`, for `in`, which is quicker to compute than to look up.
    Member(u32),
}

#[derive(Clone, Copy)]
struct Node {
    kind: Kind,
    /// Its arguments are this part of `arguments`.
    first: u32,
    count: u32,
    value: ValueId,
    /// The inputs that it depends on, as bits. If two inputs share a bit, it is only evaluated more
    /// often.
    inputs: u64,
    computed_at: u64,
}

/// A term with parameters in place of its largest subterms that mention no bound variable.
struct Operator {
    parameters: Vec<Var>,
    body: Term,
    /// Under a binder, an argument that has no value may never be read.
    is_strict: bool,
    reads_interpretation: bool,
}

#[derive(Clone, Default)]
struct Shape {
    variant: usize,
    /// The fields, the items or the keys.
    parts: Rc<[ValueId]>,
    is_infinite: bool,
}

pub struct TermGraph<'a> {
    program: &'a Program,
    evaluators: Evaluators<'a>,
    interpretation: Rc<Interpretation>,
    nodes: Vec<Node>,
    arguments: Vec<NodeId>,
    by_term: FxHashMap<Term, NodeId>,
    /// For each field, where each variant has it.
    positions: IndexSet<Vec<Option<usize>>>,
    operators: IndexMap<Term, Operator, FxBuildHasher>,
    /// The variables that operators are written with, so that like operators are equal.
    placeholders: FxHashMap<(Type, usize), Var>,
    values: IndexMap<Value, Shape, FxBuildHasher>,
    /// By the operator and then its arguments.
    results: FxHashMap<Box<[u32]>, ValueId>,
    stack: Vec<u32>,
    next_input: u32,
    changed_at: [u64; 64],
    clock: u64,
}

impl<'a> TermGraph<'a> {
    pub fn new(system: &'a TransitionSystem<'a>) -> Self {
        let (interpretation, nodes, arguments, by_term, positions, operators) = Default::default();
        let (placeholders, values, results, stack) = Default::default();
        let mut graph = Self {
            program: system.program,
            evaluators: Evaluators::new(system),
            interpretation,
            nodes,
            arguments,
            by_term,
            positions,
            operators,
            placeholders,
            values,
            results,
            stack,
            next_input: 0,
            changed_at: [0; 64],
            clock: 1,
        };
        for value in [Value::Unknown(0), Value::Bool(false), Value::Bool(true)] {
            graph.number(&value);
        }
        let interpretation = graph.push(Kind::Input, &[]);
        graph.nodes[interpretation as usize].inputs = 1;
        for var in [&system.constants, &system.state] {
            let input = graph.push(Kind::Input, &[]);
            graph.nodes[input as usize].inputs = 1;
            graph.by_term.insert(var.term(), input);
        }
        graph
    }

    pub fn number(&mut self, value: &Value) -> ValueId {
        if let Some(known) = self.values.get_index_of(value) {
            return known as ValueId;
        }
        let parts = match value {
            Value::Map(_) => value.members(),
            _ => value.parts().to_vec(),
        };
        let shape = Shape {
            variant: value.variant(),
            is_infinite: matches!(parts.last(), Some(Value::Rest(_))),
            parts: parts.iter().map(|part| self.number(part)).collect(),
        };
        self.values.insert_full(value.clone(), shape).0 as ValueId
    }

    pub fn number_state(&mut self, state: &State) -> NumberedState {
        let Interpretation { sizes, given } = &*state.interpretation;
        let sizes = sizes.iter().map(|(id, size)| Value::Abstract(*id, *size as u32));
        let mut given = given.clone();
        given.sort();
        let whole = Value::seq(sizes.chain(given.into_iter().map(|(_, value)| value)).collect());
        NumberedState {
            interpretation: state.interpretation.clone(),
            inputs: [&whole, &state.constants, &state.variables].map(|input| self.number(input)),
        }
    }

    pub fn enter(&mut self, state: &NumberedState) {
        self.interpretation = state.interpretation.clone();
        for (input, value) in [INTERPRETATION, CONSTANTS, VARIABLES].into_iter().zip(state.inputs) {
            self.set(input, value);
        }
    }

    pub fn interpretation(&self) -> &Interpretation {
        &self.interpretation
    }

    /// Gives a variable its value.
    pub fn set(&mut self, input: NodeId, value: ValueId) {
        let node = &mut self.nodes[input as usize];
        self.clock += 1;
        node.value = value;
        self.changed_at[node.inputs.trailing_zeros() as usize] = self.clock;
    }

    pub fn variant(&self, value: ValueId) -> usize {
        self.values[value as usize].variant
    }

    /// The items or the keys of a collection. There are none where it is not well-formed.
    pub fn members(&mut self, collection: NodeId) -> Rc<[ValueId]> {
        let value = self.value(collection);
        let Shape { parts, is_infinite, .. } = &self.values[value as usize];
        if *is_infinite { parts[..parts.len() - 1].into() } else { parts.clone() }
    }

    /// `None` where it is not well-formed.
    pub fn truth(&mut self, formula: NodeId) -> Option<bool> {
        Some(self.value(formula)).filter(|value| *value != UNDEFINED).map(|value| value == TRUE)
    }

    /// A node that is `formula` where `defined` holds, and is not well-formed elsewhere.
    pub fn add_guarded(&mut self, defined: &Term, formula: &Term) -> Result<NodeId> {
        let parts = [self.add(defined)?, self.add(formula)?];
        Ok(if defined.as_bool() == Some(true) { parts[1] } else { self.push(Kind::Cases, &parts) })
    }

    pub fn add(&mut self, term: &Term) -> Result<NodeId> {
        if let Some(known) = self.by_term.get(term) {
            return Ok(*known);
        }
        let (program, mut args) = (self.program, term.args.clone());
        let kind = match &term.op {
            Op::Var(_) => Kind::Input,
            Op::Not => Kind::Not,
            Op::And => Kind::Junction(FALSE),
            Op::Or => Kind::Junction(TRUE),
            Op::Binary(Binary::Implies) => {
                args[0] = program.not(&args[0]);
                Kind::Junction(TRUE)
            }
            Op::Cases => Kind::Cases,
            Op::Binary(Binary::Eq) if program.collection_of(&args[0].ty).is_none() => Kind::Equal,
            Op::Is(_, variant) => Kind::Is(*variant as u32),
            Op::Field(name) if program.datatype(&args[0].ty).is_some() => {
                let variants = program.datatype(&args[0].ty).into_iter();
                let positions = variants
                    .flat_map(|id| &program[id].constructors)
                    .map(|variant| variant.fields.iter().position(|field| field.name == *name));
                Kind::Field(self.positions.insert_full(positions.collect()).0 as u32)
            }
            op => {
                args.clear();
                let operator = self.operator(term, &mut args)?;
                let is_member = *op == Op::Binary(Binary::In) && args.len() == 2;
                if is_member { Kind::Member(operator) } else { Kind::Apply(operator) }
            }
        };
        let mut parts = args.iter().map(|arg| self.add(arg)).collect::<Result<Vec<_>>>()?;
        if matches!(kind, Kind::Apply(at) if self.operators[at as usize].reads_interpretation) {
            parts.push(INTERPRETATION);
        }
        let node = self.push(kind, &parts);
        if matches!(kind, Kind::Input) {
            self.nodes[node as usize].inputs = 2 << (self.next_input % 63);
            self.next_input += 1;
        }
        self.by_term.insert(term.clone(), node);
        Ok(node)
    }

    fn push(&mut self, kind: Kind, parts: &[NodeId]) -> NodeId {
        self.nodes.push(Node {
            kind,
            first: self.arguments.len() as u32,
            count: parts.len() as u32,
            value: UNDEFINED,
            inputs: parts.iter().fold(0, |all, part| all | self.nodes[*part as usize].inputs),
            computed_at: 0,
        });
        self.arguments.extend(parts);
        self.nodes.len() as NodeId - 1
    }

    /// The operator at the top of `term`. What it is applied to goes into `args`.
    fn operator(&mut self, term: &Term, args: &mut Vec<Term>) -> Result<u32> {
        let (mut parameters, mut bound) = (Vec::new(), Vec::new());
        let outline = self.outline(term, args, &mut parameters, &mut bound);
        if let Some(known) = self.operators.get_index_of(&outline) {
            return Ok(known as u32);
        }
        let body = self.program.unfold(&outline)?;
        let is_open = |part: &Term| matches!(part.op, Op::Bind(..) | Op::Call(_) | Op::Apply);
        let (is_strict, reads_interpretation) = (bound.is_empty(), body.any(is_open));
        let operator = Operator { parameters, body, is_strict, reads_interpretation };
        Ok(self.operators.insert_full(outline, operator).0 as u32)
    }

    /// `bound` has the variables of the binders so far, each with its placeholder.
    fn outline(
        &mut self,
        term: &Term,
        args: &mut Vec<Term>,
        parameters: &mut Vec<Var>,
        bound: &mut Vec<(Var, Var)>,
    ) -> Term {
        let mut op = term.op.clone();
        match &term.op {
            Op::Var(var) => {
                return bound
                    .iter()
                    .rfind(|(original, _)| original == var)
                    .map_or(var, |renaming| &renaming.1)
                    .term();
            }
            Op::Bind(binder, vars) => {
                for var in vars.iter() {
                    let place = parameters.len() + bound.len();
                    bound.push((var.clone(), self.placeholder(&var.ty, place)));
                }
                let renamed = bound[bound.len() - vars.len()..]
                    .iter()
                    .map(|(_, placeholder)| placeholder.clone());
                op = Op::Bind(*binder, renamed.collect());
            }
            _ => {}
        }
        let mut parts = Vec::new();
        for arg in &term.args {
            let is_bound = |var: &Var| bound.iter().any(|(original, _)| original == var);
            parts.push(if !bound.is_empty() && arg.free_vars().iter().any(is_bound) {
                self.outline(arg, args, parameters, bound)
            } else if matches!(arg.op, Op::Literal(_)) {
                arg.clone()
            } else {
                args.push(arg.clone());
                parameters.push(self.placeholder(&arg.ty, parameters.len() + bound.len()));
                parameters[parameters.len() - 1].term()
            });
        }
        match op {
            Op::Bind(..) => self.program.make(op, parts, term.ty.clone(), term.span),
            _ => self.program.with_args(term, parts),
        }
    }

    fn placeholder(&mut self, ty: &Type, place: usize) -> Var {
        let entry = self.placeholders.entry((ty.clone(), place));
        entry.or_insert_with(|| Var::new("x", ty.clone())).clone()
    }

    #[inline]
    fn value(&mut self, id: NodeId) -> ValueId {
        let node = &self.nodes[id as usize];
        if node.count == 0 && (node.computed_at > 0 || matches!(node.kind, Kind::Input)) {
            return node.value;
        }
        let (mut inputs, mut is_fresh) = (node.inputs, node.computed_at > 0);
        while inputs != 0 && is_fresh {
            is_fresh = self.changed_at[inputs.trailing_zeros() as usize % 64] <= node.computed_at;
            inputs &= inputs - 1;
        }
        if is_fresh {
            return node.value;
        }
        let value = self.compute(*node);
        let node = &mut self.nodes[id as usize];
        (node.value, node.computed_at) = (value, self.clock);
        value
    }

    fn argument(&mut self, node: &Node, at: u32) -> ValueId {
        self.value(self.arguments[(node.first + at) as usize])
    }

    fn compute(&mut self, node: Node) -> ValueId {
        let truth = |holds: bool| if holds { TRUE } else { FALSE };
        match node.kind {
            Kind::Input => node.value,
            Kind::Junction(decisive) => {
                let passes = truth(decisive == FALSE);
                let mut values = (0..node.count).map(|at| self.argument(&node, at));
                values.find(|value| *value != passes).unwrap_or(passes)
            }
            Kind::Cases => {
                for at in (0..node.count).step_by(2) {
                    match self.argument(&node, at) {
                        TRUE => return self.argument(&node, at + 1),
                        FALSE => {}
                        _ => break,
                    }
                }
                UNDEFINED
            }
            Kind::Apply(operator) => self.apply(operator, &node),
            kind => match (kind, self.argument(&node, 0)) {
                (_, UNDEFINED) => UNDEFINED,
                (Kind::Is(variant), first) => truth(self.variant(first) == variant as usize),
                (Kind::Field(field), first) => {
                    let Shape { variant, parts, .. } = &self.values[first as usize];
                    self.positions[field as usize][*variant].map_or(UNDEFINED, |at| parts[at])
                }
                (Kind::Not, first) => truth(first == FALSE),
                (kind, first) => match (kind, self.argument(&node, 1)) {
                    (_, UNDEFINED) => UNDEFINED,
                    (Kind::Member(operator), all) => match &self.values[all as usize] {
                        Shape { is_infinite: true, .. } => self.apply(operator, &node),
                        Shape { parts, .. } => truth(parts.contains(&first)),
                    },
                    (_, second) => truth(first == second),
                },
            },
        }
    }

    fn apply(&mut self, operator: u32, node: &Node) -> ValueId {
        let start = self.stack.len();
        self.stack.push(operator);
        for at in 0..node.count {
            let value = self.argument(node, at);
            self.stack.push(value);
        }
        let key = &self.stack[start..];
        let result = match self.results.get(key) {
            Some(known) => *known,
            None => self.evaluate(key.into()),
        };
        self.stack.truncate(start);
        result
    }

    fn evaluate(&mut self, key: Box<[u32]>) -> ValueId {
        let Operator { parameters, body, is_strict, .. } = &self.operators[key[0] as usize];
        if *is_strict && key[1..].contains(&UNDEFINED) {
            return UNDEFINED;
        }
        let mut env = Env::default();
        for (parameter, value) in parameters.iter().zip(&key[1..]) {
            if let Some((known, _)) =
                self.values.get_index(*value as usize).filter(|_| *value != UNDEFINED)
            {
                env = env.with(parameter, known.clone());
            }
        }
        let result = self.evaluators.under(&self.interpretation).value(body, &env);
        let result = result.map_or(UNDEFINED, |value| self.number(&value));
        self.results.insert(key, result);
        result
    }
}
