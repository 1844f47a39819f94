//! Seeded searches: expressions against plain arithmetic, and damaged suites and replies against panics.

use crate::rig::*;
use piconform::Consent;
use piconform::reports::Verdict;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer search.
fn seeded(cases: u32) -> ProptestConfig {
    let usual = ProptestConfig { failure_persistence: None, max_shrink_iters: 200, ..ProptestConfig::default() };
    match std::env::var_os("PROPTEST_CASES") {
        Some(_) => usual,
        None => ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), ..usual },
    }
}

/// An expression with no more brackets than it needs, its value, and how tightly its last operator binds.
type Sum = (String, i128, u8);
type Operator = (&'static str, u8, fn(i128, i128) -> Option<i128>);

const OPERATORS: [Operator; 12] = [
    ("or", 0, |left, right| Some((left != 0 || right != 0).into())),
    ("and", 1, |left, right| Some((left != 0 && right != 0).into())),
    ("<", 2, |left, right| Some((left < right).into())),
    ("!=", 2, |left, right| Some((left != right).into())),
    ("|", 3, |left, right| Some(left | right)),
    ("^", 4, |left, right| Some(left ^ right)),
    ("&", 5, |left, right| Some(left & right)),
    ("+", 7, i128::checked_add),
    ("-", 7, i128::checked_sub),
    ("*", 8, |left, right| left.checked_mul(right).filter(|product| product.unsigned_abs() < 1 << 60)),
    ("/", 8, i128::checked_div),
    ("%", 8, i128::checked_rem),
];

fn arithmetic() -> impl Strategy<Value = Sum> {
    let spelled = |(number, form): (i128, usize)| {
        let forms = [format!("{number}"), format!("{number:#x}"), format!("0{number:X}h"), format!("{number:#b}")];
        (forms[form].clone(), number, 9)
    };
    // A fact keeps the load from folding the expression.
    let leaf = prop_oneof![(0..300_i128, 0..4_usize).prop_map(spelled), Just(("block_length".to_owned(), 512, 9))];
    leaf.prop_recursive(5, 24, 2, |inner| {
        (inner.clone(), select(&OPERATORS[..]), inner).prop_map(|(left, (sign, level, apply), right)| {
            let side = |operand: &Sum, loose: bool| if loose { format!("({})", operand.0) } else { operand.0.clone() };
            let text = format!(
                "{} {sign} {}",
                side(&left, left.2 < level || (left.2, level) == (2, 2)),
                side(&right, right.2 <= level)
            );
            apply(left.1, right.1).map_or(left, |value| (text, value, level))
        })
    })
}

/// Calls of every function, on values of every kind.
fn calls() -> impl Strategy<Value = String> {
    let numbers = || select(&["0", "1", "7", "8", "9", "64", "512", "-1", "1 << 64", "(1 << 64) * (1 << 62)"][..]);
    let data = || select(&["$made", "seeded(9)", "hex('')", "reply.sense", "control"][..]).prop_map(String::from);
    let forms = [
        "fill(M, N)",
        "bytes(M, N)",
        "seeded(M, N)",
        "repeat(D, N)",
        "part(D, M, N)",
        "flip(D, M, N)",
        "join(D, E)",
        "D ^ E",
        "bytes(number(D, M, N), 8)",
        "wire(D)",
        "protected(reed_solomon, D)",
        "bytes(M * N, 8)",
        "bytes(M << N, 8)",
    ];
    data().prop_recursive(3, 8, 2, move |inner| {
        (select(forms.to_vec()), numbers(), numbers(), inner.clone(), inner).prop_map(
            |(form, first_number, second_number, first_data, second_data)| {
                // Through a variable, the load cannot see that a value is out of range.
                let number = |text| format!("($zero + ({text}))");
                form.replace('M', &number(first_number))
                    .replace('N', &number(second_number))
                    .replace('D', &format!("({first_data})"))
                    .replace('E', &format!("({second_data})"))
            },
        )
    })
}

const SAMPLES: [&str; 3] = [
    include_str!("language/cases.yaml"),
    include_str!("language/steps.yaml"),
    include_str!("language/expectations.yaml"),
];

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn expressions_agree_with_arithmetic(sums in prop::collection::vec(arithmetic(), 250)) {
        let case = |(at, (text, value, _)): (usize, &Sum)| format!("- {{id: pass{at}, steps: [{{check: ({text}) == {value}}}]}}\n");
        assert_named_verdicts(&Device::new("disk").run_cases(&sums.iter().enumerate().map(case).collect::<String>(), Consent::None));
    }

    #[test]
    fn any_data_can_be_made_spoilt_and_sent(data in prop::collection::vec(calls(), 250)) {
        let start = "defaults: {steps: [{let: {zero: 0}}, {make: made, with: {lba: 1, blocks: 2}}]}\ncases:\n";
        let case = |(at, data)| {
            let keys = "with: {lba: scratch, blocks: 1, protect: 3}, corrupt: {block: last, field: data}";
            format!("- {{id: c{at}, steps: [{{send: write16, {keys}, data: \"{data}\", expect: {{except: busy}}}}]}}\n")
        };
        let cases: String = data.iter().enumerate().map(case).collect();
        let run = Device::new("disk?type=3&exponent=1").run_cases(&format!("{start}{cases}"), Consent::Write);
        prop_assert!(count(&run, Verdict::Pass) > 0 && count(&run, Verdict::Error) > 0 && run.incomplete.is_none());
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_suite_with_a_word_out_of_place_is_run_or_refused_with_its_line(sample in select(&SAMPLES[..]), to: Index, from: Index) {
        let mut words: Vec<&str> = sample.split_inclusive([' ', ',', ':', '{', '}', '[', ']', '\n']).collect();
        let names: Vec<usize> = (0..words.len()).filter(|&at| words[at].len() > 1).collect();
        let (old, new) = (words[*to.get(&names)], words[*from.get(&names)]);
        let swapped = format!("{}{}", &new[..new.len() - 1], &old[old.len() - 1..]);
        words[*to.get(&names)] = &swapped;
        match load(words.concat()) {
            Ok(suites) => prop_assert!(Device::new("disk").run(&suites, &options(Consent::Format, &[])).is_ok()),
            Err(error) => {
                let message = error.to_string();
                prop_assert!(message.split_once("t.yaml:").is_some_and(|parts| parts.1.starts_with(char::is_numeric)), "{message}");
            }
        }
    }

    #[test]
    fn a_device_that_garbles_its_replies_causes_no_panic(
        profile in select(&["disk", "disk?type=2", "tape"][..]),
        harms in prop::collection::vec((0..24_usize, any::<u8>(), 0..40_u8), 1..300),
        start in 0..3000_usize,
    ) {
        let (device, mut harms) = (Device::new(profile), harms.into_iter().cycle());
        device.hook(move |request, emulator| {
            let (mut reply, (at, byte, kind)) = (emulator.execute(request).unwrap(), harms.next()?);
            match kind {
                0 => reply.data.truncate(at),
                1 => reply.sense.truncate(at),
                2..6 => reply.data.iter_mut().skip(at).take(1).for_each(|target| *target = byte),
                6 => reply.data.iter_mut().skip(at).take(8).for_each(|target| *target = 0xFF),
                7 => reply.sense.iter_mut().skip(at).take(1).for_each(|target| *target = byte),
                _ => {}
            }
            Some(Ok(reply))
        });
        let ids: Vec<&str> = BUILTIN.ids().skip(start).step_by(3000).chain(["*/claims"]).collect();
        let mut options = options(Consent::Format, &ids);
        (options.force, options.timeout) = (true, Some(std::time::Duration::from_millis(5)));
        match device.run(&BUILTIN, &options) {
            Ok(run) => prop_assert!(run.incomplete.is_some() || !run.cases.is_empty()),
            Err(error) => prop_assert!(matches!(error, piconform::Error::Refused(_)), "{error}"),
        }
    }
}
