//! Realistic mistakes, each of which breaks the `Safety` of one of `dafny-protocols`.

use super::Sandbox;

pub struct Bug {
    pub protocol: &'static str,
    pub name: &'static str,
    /// Text that occurs once in hosts.dfy, and what takes its place.
    pub edits: &'static [(&'static str, &'static str)],
}

impl Bug {
    /// A copy of the protocol with the bug in it. Its generated files are those of the original.
    pub fn plant(&self) -> Sandbox {
        let sandbox = Sandbox::with_protocol(self.protocol);
        let hosts = format!("{}/hosts.dfy", self.protocol);
        for (old, new) in self.edits {
            assert_eq!(sandbox.read(&hosts).matches(old).count(), 1, "{old:?} in {hosts}");
            sandbox.edit(&hosts, old, new);
        }
        sandbox
    }

    /// The FILE to give a command that runs in that copy.
    pub fn file(&self) -> String {
        format!("{}/{}", self.protocol, super::entry_file(self.protocol))
    }
}

pub const BUGS: &[Bug] = &[
    Bug {
        protocol: "multi-paxos",
        name: "fills-a-slot-twice",
        edits: &[("    && slot !in v.filled\n", "")],
    },
    Bug {
        protocol: "multi-paxos",
        name: "one-promise-too-few",
        edits: &[("|v.promises| > c.f", "|v.promises| >= c.f")],
    },
    Bug {
        protocol: "raft-log",
        name: "half-is-a-majority",
        edits: &[("|s| > c.n / 2", "|s| >= c.n / 2")],
    },
    Bug {
        protocol: "raft-log",
        name: "commits-past-its-log",
        edits: &[("v' == v.(commit := k)", "v' == v.(commit := k + 1)")],
    },
    Bug {
        protocol: "distributed-lock",
        name: "lock-not-released",
        edits: &[("v' == v.(locked := false)", "v' == v")],
    },
    Bug {
        protocol: "distributed-lock",
        name: "duplicate-handover",
        edits: &[("&& v.epoch < msg.epoch\n    && v'", "&& v.epoch <= msg.epoch\n    && v'")],
    },
    Bug {
        protocol: "echo-server",
        name: "takes-any-reply",
        edits: &[("    && reply.client == c.id\n", "")],
    },
    Bug {
        protocol: "echo-server",
        name: "addresses-swapped",
        edits: &[(
            "Reply(c.id, request.client, request.payload)",
            "Reply(request.client, c.id, request.payload)",
        )],
    },
    Bug {
        protocol: "lock-server",
        name: "lends-while-lent",
        edits: &[("    && v.available\n    && client", "    && client")],
    },
    Bug {
        protocol: "lock-server",
        name: "duplicate-grant",
        edits: &[("&& v.loan < msg.loan\n    && v'", "&& v.loan <= msg.loan\n    && v'")],
    },
    Bug {
        protocol: "paxos",
        name: "small-promise-quorum",
        edits: &[("|v.promises| > c.f", "|v.promises| >= c.f")],
    },
    Bug {
        protocol: "paxos",
        name: "ignores-earlier-votes",
        edits: &[("if v.highest.Some? then v.highest.value.value else c.preferred", "c.preferred")],
    },
    Bug {
        protocol: "paxos",
        name: "breaks-promise",
        edits: &[("    && v.promised.AtMost(msg.proposal.ballot)\n", "")],
    },
    Bug {
        protocol: "primary-backup",
        name: "skips-entries",
        edits: &[("m.slot == |v.log|", "m.slot >= |v.log|")],
    },
    Bug {
        protocol: "primary-backup",
        name: "offers-last-command",
        edits: &[("m.command == v.log[m.slot]", "m.command == v.log[|v.log| - 1]")],
    },
    Bug {
        protocol: "raft-leader-election",
        name: "half-is-a-majority",
        edits: &[("2 * |v.votes| > c.clusterSize", "2 * |v.votes| >= c.clusterSize")],
    },
    Bug {
        protocol: "raft-leader-election",
        name: "votes-twice",
        edits: &[("    && (v.votedFor.None? || v.votedFor == Some(request.sender))\n", "")],
    },
    Bug {
        protocol: "ring-leader-election",
        name: "forwards-any-rank",
        edits: &[("    && msgOps.recv.value.rank > c.rank\n", "")],
    },
    Bug {
        protocol: "ring-leader-election",
        name: "wins-on-higher-rank",
        edits: &[("msgOps.recv.value.rank == c.rank", "msgOps.recv.value.rank >= c.rank")],
    },
    Bug {
        protocol: "sharded-kv",
        name: "keeps-delegated-key",
        edits: &[("v' == v.(table := v.table - {key})", "v' == v")],
    },
    Bug {
        protocol: "sharded-kv",
        name: "duplicate-transfer",
        edits: &[("&& v.Version(msg.key) < msg.version", "&& v.Version(msg.key) <= msg.version")],
    },
    Bug {
        protocol: "simple-leader-election",
        name: "half-is-a-majority",
        edits: &[("|v.supporters| > c.hostCount / 2", "|v.supporters| >= c.hostCount / 2")],
    },
    Bug {
        protocol: "simple-leader-election",
        name: "vote-not-recorded",
        edits: &[("v' == v.(choice := Some(nominee))", "v' == v")],
    },
    Bug {
        protocol: "three-phase-commit",
        name: "one-ack-short",
        edits: &[("|v.acks| == c.participantCount", "|v.acks| + 1 >= c.participantCount")],
    },
    Bug {
        protocol: "three-phase-commit",
        name: "counts-no-as-yes",
        edits: &[(" && io.recv.value.preference == Yes", "")],
    },
    Bug {
        protocol: "ticket-office",
        name: "takes-any-ticket",
        edits: &[("m.Ticket? && m.customer == c.id &&", "m.Ticket? &&")],
    },
    Bug {
        protocol: "ticket-office",
        name: "newest-buyer-first",
        edits: &[("v.buyers + [m.customer]", "[m.customer] + v.buyers")],
    },
    Bug {
        protocol: "two-phase-commit",
        name: "one-vote-short",
        edits: &[(
            "|v.yesVoters| == c.participantCount",
            "|v.yesVoters| + 1 >= c.participantCount",
        )],
    },
    Bug {
        protocol: "two-phase-commit",
        name: "aborts-without-a-no",
        edits: &[("    && v.noVoters != {}\n", "")],
    },
];
