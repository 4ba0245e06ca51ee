//! Lays out the page's pictures. Each row is one hub with the steps that lead into it and out of it.
//! A step is drawn again in each row that needs it, so no two arrows cross.

use super::{Explanation, Host};
use serde::Serialize;

/// Sizes are in pixels. A letter is a little wider than in any usual monospace font at 13px.
const LETTER: usize = 8;
const LINE: usize = 18;
const PADDING: usize = 12;
const ARROW: usize = 64;
const NODE_GAP: usize = 8;
const ROW_GAP: usize = 20;
const MARGIN: usize = 2;

#[derive(Serialize, Default)]
pub struct Diagram {
    width: usize,
    height: usize,
    nodes: Vec<Node>,
    /// Each goes from one `[x, y]` to another.
    arrows: Vec<[[usize; 2]; 2]>,
}

#[derive(Serialize, Default)]
struct Node {
    /// This is `step`, `message` or `shard`.
    kind: &'static str,
    /// The position of its host picks its colour.
    host: Option<usize>,
    /// It links to this lemma.
    lemma: Option<String>,
    /// Each line comes with the height of its middle.
    lines: Vec<(String, usize)>,
    x: usize,
    y: usize,
    width: usize,
    height: usize,
}

type Row = [Vec<Node>; 3];

pub fn flow(explanation: &Explanation) -> Diagram {
    let step = |id: &String| {
        let host = explanation.hosts.iter().position(|host| host.local(id) != id);
        Node { host, ..Node::new("step", &[id]) }
    };
    let rows = explanation.messages.iter().map(|message| {
        let lemma =
            explanation.lemmas.iter().find(|lemma| lemma.message.as_ref() == Some(&message.name));
        let lemma = lemma.map(|lemma| lemma.signature.name.clone());
        let hub = Node { lemma, ..Node::new("message", &[&message.name]) };
        [
            message.sent_by.iter().map(step).collect(),
            vec![hub],
            message.received_by.iter().map(step).collect(),
        ]
    });
    lay_out(rows.collect())
}

pub fn shards(explanation: &Explanation, host: &Host, position: usize) -> Diagram {
    let node = |kind, lines: &[&str]| Node { host: Some(position), ..Node::new(kind, lines) };
    let rows = host.shards.iter().map(|shard| {
        let writers = shard.written_by.iter().map(|id| node("step", &[host.local(id)]));
        let is_shown = explanation.lemmas.iter().any(|lemma| lemma.signature.name == shard.lemma);
        let hub = Node {
            lemma: is_shown.then(|| shard.lemma.clone()),
            ..node("shard", &host.locals(&shard.fields))
        };
        [writers.collect(), vec![hub], Vec::new()]
    });
    lay_out(rows.collect())
}

impl Node {
    fn new(kind: &'static str, lines: &[&str]) -> Self {
        let letters = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
        let middles = ((PADDING + LINE) / 2..).step_by(LINE);
        Self {
            kind,
            lines: lines.iter().map(|line| line.to_string()).zip(middles).collect(),
            width: letters * LETTER + 2 * PADDING,
            height: lines.len() * LINE + PADDING,
            ..Self::default()
        }
    }
}

fn lay_out(rows: Vec<Row>) -> Diagram {
    let widest =
        |column: usize| rows.iter().flat_map(|row| &row[column]).map(|node| node.width).max();
    let widths = [0, 1, 2].map(|column| widest(column).unwrap_or(0));
    let stacked = |nodes: &Vec<Node>| {
        nodes.iter().map(|node| node.height + NODE_GAP).sum::<usize>().saturating_sub(NODE_GAP)
    };
    let (mut diagram, mut top) = (Diagram::default(), MARGIN);
    for mut row in rows {
        let (height, mut x) = (row.iter().map(stacked).max().unwrap_or(0), MARGIN);
        for (nodes, width) in row.iter_mut().zip(widths) {
            let mut y = top + (height - stacked(nodes)) / 2;
            for node in nodes {
                (node.x, node.y, node.width) = (x, y, width);
                y += node.height + NODE_GAP;
                diagram.width = diagram.width.max(x + width + MARGIN);
            }
            x += width + ARROW;
        }
        for columns in row.windows(2) {
            for from in &columns[0] {
                let start = [from.x + from.width, from.y + from.height / 2];
                diagram
                    .arrows
                    .extend(columns[1].iter().map(|to| [start, [to.x, to.y + to.height / 2]]));
            }
        }
        diagram.nodes.extend(row.into_iter().flatten());
        diagram.height = top + height + MARGIN;
        top += height + ROW_GAP;
    }
    diagram
}
