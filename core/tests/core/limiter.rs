use proptest::prelude::*;
use yandex_market_core::policy::{Limiter, Ticket};

use super::*;

fn enter<const LIMIT: u32>(limiter: &mut Limiter, call: Write<LIMIT>, count: usize) -> Vec<Ticket> {
    (0..count)
        .map(|_| limiter.enter(&protocol().encode(&call).unwrap()))
        .collect()
}

fn running(limiter: &Limiter, tickets: &[Ticket]) -> usize {
    tickets
        .iter()
        .filter(|ticket| limiter.is_running(**ticket))
        .count()
}

#[test]
fn four_run_and_the_rest_follow_in_order() {
    let mut limiter = Limiter::new();
    let tickets = enter(&mut limiter, campaign(1), 7);
    assert_eq!(running(&limiter, &tickets), 4);
    assert_eq!(limiter.leave(tickets[4]), []);
    assert_eq!(limiter.leave(tickets[2]), [tickets[5]]);
}

#[test]
fn one_campaign_holds_up_no_other_and_no_business() {
    let mut limiter = Limiter::new();
    enter(&mut limiter, campaign(1), 9);
    for call in [campaign(2), Write::Business(1), Write::Business(2)] {
        let tickets = enter(&mut limiter, call, 5);
        assert_eq!(running(&limiter, &tickets), 4);
    }
}

#[test]
fn a_raised_limit_holds_only_among_its_like() {
    let mut limiter = Limiter::new();
    let ordinary = enter(&mut limiter, campaign(1), 1);
    let raised = enter(&mut limiter, Write::<6>::Campaign(1), 9);
    assert_eq!(running(&limiter, &raised), 3);
    assert_eq!(limiter.leave(ordinary[0]), raised[3..6]);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_limit_is_passed_and_every_call_runs(steps in proptest::collection::vec((0..7_i64, any::<bool>(), 0..99_usize), 0..80)) {
        let mut limiter = Limiter::new();
        // Owner 0 has no id in its path, owners 1 and 2 are businesses, and 3 and 4 are campaigns.
        let mut calls: Vec<(Ticket, i64, usize)> = Vec::new();
        fn call<const LIMIT: u32>(owner: i64) -> Write<LIMIT> {
            [Write::Other, Write::Business(1), Write::Business(2), Write::Campaign(1), Write::Campaign(2)][owner as usize]
        }
        for (owner, raised, pick) in steps {
            match owner {
                0..5 if raised => calls.push((enter(&mut limiter, call::<6>(owner), 1)[0], owner, 6)),
                0..5 => calls.push((enter(&mut limiter, call::<4>(owner), 1)[0], owner, 4)),
                _ if calls.is_empty() => {}
                _ => drop(limiter.leave(calls.remove(pick % calls.len()).0)),
            }
            for counted in [[0, 1], [0, 2], [3, 3], [4, 4]] {
                let active = calls.iter().filter(|call| counted.contains(&call.1) && limiter.is_running(call.0));
                prop_assert!(active.clone().all(|call| active.clone().count() <= call.2));
            }
        }
        for (ticket, ..) in calls {
            prop_assert!(limiter.is_running(ticket), "the oldest call still waits");
            limiter.leave(ticket);
        }
    }
}
