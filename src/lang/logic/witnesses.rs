//! Reads off an equation the value that a variable must have, as `q'[|q|]` for the `x` in `q' == q + [x]`.

use crate::lang::resolve::{Binary, Binder, Collection, Op, Program, Term, Type, Var};

/// So many cases are tried for one `exists`. After that the rest stays as it is.
const MOST_CASES: usize = 256;

pub struct Solution {
    /// A variable, or a field of one.
    pub unknown: Term,
    pub value: Term,
    /// What makes `value` well-formed. The equation is false without it.
    pub guards: Vec<Term>,
}

/// What the unknown parts of `pattern` must be for it to equal `whole`.
pub fn solutions(
    program: &Program,
    whole: &Term,
    pattern: &Term,
    is_known: &dyn Fn(&Term) -> bool,
) -> Vec<Solution> {
    let args = &pattern.args;
    if !is_known(whole) || is_known(pattern) {
        return Vec::new();
    }
    let minus = |left: &Term, right: &Term| {
        program.make(
            Op::Binary(Binary::Sub),
            vec![left.clone(), right.clone()],
            Type::INT,
            whole.span,
        )
    };
    let entry = |key: &Term| {
        let guards = match program.seq_element(&whole.ty) {
            Some(_) => vec![
                program.relate(&Term::int(0), Binary::Le, key),
                program.relate(key, Binary::Lt, &program.size(whole)),
            ],
            None => vec![program.relate(key, Binary::In, whole)],
        };
        (program.index(whole, key), guards)
    };
    let field = |name: &str| (program.field(whole, name), Vec::new());
    let parts = match &pattern.op {
        Op::Var(_) | Op::Field(_) => {
            return vec![Solution {
                unknown: pattern.clone(),
                value: whole.clone(),
                guards: Vec::new(),
            }];
        }
        Op::Construct(id, variant) => {
            let part =
                |name: &str| (program.field(whole, name), vec![program.is(whole, *id, *variant)]);
            program
                .fields(&pattern.ty, *variant)
                .iter()
                .map(|field| part(&field.name))
                .zip(args)
                .collect()
        }
        Op::Update(names) if program.record(&pattern.ty).is_some() => {
            names.iter().map(|name| field(name)).zip(&args[1..]).collect()
        }
        Op::Store if program.collection_of(&pattern.ty) != Some(Collection::Multiset) => {
            vec![(entry(&args[1]), &args[2])]
        }
        Op::Binary(Binary::Add) if program.is_integer(&pattern.ty) => vec![
            ((minus(whole, &args[0]), Vec::new()), &args[1]),
            ((minus(whole, &args[1]), Vec::new()), &args[0]),
        ],
        Op::Binary(Binary::Sub) if program.is_integer(&pattern.ty) => {
            vec![((minus(&args[0], whole), Vec::new()), &args[1])]
        }
        Op::Binary(Binary::Add) => {
            let is_one =
                |side: &Term| side.op == Op::Display(Collection::Seq) && side.args.len() == 1;
            let places = [(&args[0], Term::int(0)), (&args[1], program.size(&args[0]))];
            places
                .into_iter()
                .filter(|(side, _)| is_one(side))
                .map(|(side, at)| (entry(&at), &side.args[0]))
                .collect()
        }
        _ => Vec::new(),
    };
    let solve = |((part, guards), inner): ((Term, Vec<Term>), &Term)| {
        let found = solutions(program, &part, inner, is_known).into_iter();
        found.map(move |solution| Solution {
            guards: [guards.clone(), solution.guards].concat(),
            ..solution
        })
    };
    parts.into_iter().flat_map(solve).collect()
}

/// `formula`, which is written out, with the value in place of each variable of an `exists` that an equation gives
/// one. A search would otherwise try a few values, and miss the one that is needed.
pub fn with_witnesses(program: &Program, formula: &Term) -> Term {
    let formula = program.map_args(formula, |arg| with_witnesses(program, arg));
    let Op::Bind(Binder::Exists, vars) = &formula.op else { return formula };
    let mut eliminator = Eliminator { program, cases: 0, has_solved: false };
    let reduced = eliminator.exists(vars, &program.and(formula.args.clone()), 0);
    if eliminator.has_solved { reduced } else { formula }
}

struct Eliminator<'p> {
    program: &'p Program,
    cases: usize,
    has_solved: bool,
}

impl Eliminator<'_> {
    /// `depth` counts the datatypes that were taken apart.
    fn exists(&mut self, vars: &[Var], body: &Term, depth: usize) -> Term {
        let (program, conjuncts) = (self.program, body.conjuncts());
        let (unused, vars): (Vec<_>, Vec<_>) =
            vars.iter().cloned().partition(|var| !body.mentions(var));
        self.cases += 1;
        // An unused variable still needs a value, which the search gives it.
        let close = |inner: Term| program.exists(&unused, inner);
        if vars.is_empty() || self.cases > MOST_CASES {
            return close(program.exists(&vars, body.clone()));
        }
        let is_open = |term: &Term| vars.iter().any(|var| term.mentions(var));
        for (at, var) in vars.iter().enumerate() {
            let Some(Solution { value, guards, .. }) = self.solution(var, &conjuncts) else {
                continue;
            };
            let fits = (program.unalias(&var.ty) == Type::NAT)
                .then(|| program.relate(&Term::int(0), Binary::Le, &value));
            let first = conjuncts.iter().position(|part| part.mentions(var)).unwrap_or_default();
            let (later, closed): (Vec<_>, Vec<_>) =
                conjuncts[first..].iter().cloned().partition(is_open);
            let rest = program.substitute(&program.and(later), &vars[at..=at], &[value]);
            self.has_solved = true;
            let body = program.and(
                [&conjuncts[..first], &closed, &guards]
                    .concat()
                    .into_iter()
                    .chain(fits)
                    .chain([rest]),
            );
            return close(self.exists(&[&vars[..at], &vars[at + 1..]].concat(), &body, depth));
        }
        if let Some((at, id)) = vars.iter().enumerate().find_map(|(at, var)| {
            Some((at, program.datatype(&var.ty).filter(|_| depth < 3 && self.is_plain(&var.ty))?))
        }) {
            let variant = |variant| {
                let (fields, value) = program.any_of_variant(&vars[at], id, variant);
                let body = program.substitute(body, &vars[at..=at], &[value]);
                self.exists(&[&vars[..at], &fields, &vars[at + 1..]].concat(), &body, depth + 1)
            };
            return close(
                program.or(Vec::from_iter((0..program[id].constructors.len()).map(variant))),
            );
        }
        let Some(at) = conjuncts.iter().position(|part| part.op == Op::Or && is_open(part)) else {
            return close(program.exists(&vars, body.clone()));
        };
        let way = |way: &Term| {
            self.exists(
                &vars,
                &program.and(
                    [&conjuncts[..at], std::slice::from_ref(way), &conjuncts[at + 1..]].concat(),
                ),
                depth,
            )
        };
        close(program.or(Vec::from_iter(conjuncts[at].args.iter().map(way))))
    }

    /// Whether every value of the base type is one of `ty`.
    fn is_plain(&self, ty: &Type) -> bool {
        self.program.same_type(&self.program.unalias(ty), &self.program.base(ty))
    }

    fn solution(&self, var: &Var, conjuncts: &[Term]) -> Option<Solution> {
        let program = self.program;
        let sides = conjuncts.iter().flat_map(Term::equation_sides);
        let mut all = sides.flat_map(|(whole, pattern)| {
            solutions(program, whole, pattern, &|term| !term.mentions(var))
        });
        all.find(|found| {
            found.unknown.is_var(var)
                && (program.is_subtype(&found.value.ty, &var.ty)
                    || program.unalias(&var.ty) == Type::NAT)
        })
    }
}
