//! The page that maps the disk proposals to cases stays true as cases are renamed.

#[test]
fn each_case_on_the_page_exists() {
    let suites = piconform::Suites::builtin().unwrap();
    let quoted = include_str!("../../docs/contributing/rules-disk.md").split('`').skip(1).step_by(2);
    let names: Vec<&str> =
        quoted.filter(|text| ["disk/", "xor/", "drafts/"].iter().any(|folder| text.starts_with(folder))).collect();
    assert!(!names.is_empty());
    for name in names {
        let is_within =
            |id: &str| id.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '[']));
        assert!(suites.ids().any(is_within), "no case is named {name}");
    }
}
