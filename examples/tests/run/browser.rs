//! The mounted console in a browser.

use acl_testkit::browser::{Browser, ENTER, TAB};
use serde_json::{Value, json};

fn log_in(browser: &Browser, user: &str) {
    browser.go("");
    browser.click(&format!("//button[.='{user}']"));
    browser.find("//h1[.='Documents']");
}

#[test]
fn the_console_works_by_keyboard_and_at_phone_width() {
    let site = crate::drive::serve();
    let Some(browser) = Browser::open(&site) else { return };
    browser.resize(1180, 700);
    log_in(&browser, "ann");
    browser.photograph("drive");
    browser.click("//tr[td='Salaries']//a[.='Sharing']");
    browser.find("//p[.='Shared with nobody.']");
    browser.tab_to("[value=share] ~ label [name=party]");
    browser.press(&format!("dan{TAB}w"));
    browser.tab_to("[value=share] ~ button");
    browser.press(ENTER);
    browser.find("//p[@role='alert'][.='Saved.']");
    browser.find("//tr[td='dan']//span[.='WRITE']");
    assert_eq!(browser.eval("document.cookie"), "", "scripts can read no cookie");
    browser.go("access/row?table=document&key=2");
    browser.photograph("owner");
    log_in(&browser, "dan");
    browser.find("//a[.='Salaries']");

    log_in(&browser, "admin");
    let lists = [
        "tables",
        "users",
        "groups",
        "roles",
        "projects",
        "keys",
        "privileges",
        "rules",
        "delegates",
        "entitlements",
        "audit",
        "account",
    ];
    let questions = [
        "rows?table=document",
        "row?table=document&key=2",
        "why?table=document&key=2&party=cat&permission=WRITE",
        "view-as?table=document&party=bob",
    ];
    for (width, device) in [(1180, "desktop"), (360, "phone")] {
        browser.resize(width, 700);
        let check = |name: &str| {
            assert_eq!(
                browser.eval("document.querySelector('[role=alert]')?.innerText"),
                Value::Null,
                "{name}"
            );
            assert_eq!(
                browser.eval("getComputedStyle(document.querySelector('header')).display"),
                "flex",
                "{name} has no style"
            );
            assert_eq!(
                browser.eval("document.documentElement.scrollWidth <= innerWidth"),
                true,
                "{name} is too wide for a {device}"
            );
            let unlabelled = "[...document.querySelectorAll('input:not([type=hidden]), select')].filter(field => !field.labels.length).length";
            assert_eq!(browser.eval(unlabelled), 0, "{name}");
            browser.photograph(&format!("{device}-{name}"));
        };
        for page in lists.into_iter().chain(questions) {
            browser.go(&format!("access/{page}"));
            check(page.split('?').next().unwrap());
        }
        for (record, name) in
            [("user", "cat"), ("group", "staff"), ("role", "author"), ("project", "Website")]
        {
            browser.go(&format!("access/{record}s"));
            browser.click(&format!("//main//a[.='{name}']"));
            browser.find(&format!("//h1[.='{name}']"));
            check(record);
        }
    }
    assert_eq!(
        browser.call("se/log", json!({ "type": "browser" })),
        json!([]),
        "no request failed or broke the policy"
    );
}
