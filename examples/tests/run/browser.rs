//! The mounted console in headless Chromium. `ACL_TEST_CHROMEDRIVER` names the driver, and
//! `ACL_TEST_SCREENSHOTS` a folder for pictures of the pages.

use std::io::Write;
use std::process::Command;

use acl_testkit::web::{Served, agent};
use base64::Engine;
use serde_json::{Value, json};

const TAB: &str = "\u{e004}";
const ENTER: &str = "\u{e007}";

struct Browser {
    session: String,
    site: String,
    _driver: Served,
}

fn call(url: &str, body: &Value) -> Value {
    let mut response = agent().post(url).send_json(body).unwrap();
    let mut answer: Value = response.body_mut().read_json().unwrap();
    assert!(response.status().is_success(), "{url} {body}: {answer}");
    answer.get_mut("value").unwrap().take()
}

impl Browser {
    fn open(site: &Served) -> Option<Self> {
        let Some(driver) = std::env::var_os("ACL_TEST_CHROMEDRIVER") else {
            // Past the test harness, which would swallow it.
            let _ = writeln!(
                std::io::stderr(),
                "skipping the browser: ACL_TEST_CHROMEDRIVER is not set"
            );
            return None;
        };
        let driver = Served::start(Command::new(driver).arg("--port=0"), "successfully on port ");
        let url = format!("http://127.0.0.1:{}/session", driver.address.trim_end_matches('.'));
        // CI runs as root, where Chromium has no sandbox. It can resolve no name.
        let arguments = [
            "--headless",
            "--hide-scrollbars",
            "--no-sandbox",
            "--disable-gpu",
            "--disable-dev-shm-usage",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ];
        let wanted = json!({ "goog:chromeOptions": { "args": arguments }, "goog:loggingPrefs": { "browser": "SEVERE" }, "timeouts": { "implicit": 30_000 } });
        let session = call(&url, &json!({ "capabilities": { "alwaysMatch": wanted } }));
        let session = format!("{url}/{}", session.get("sessionId")?.as_str()?);
        Some(Self { session, site: site.address.clone(), _driver: driver })
    }

    fn call(&self, command: &str, body: Value) -> Value {
        call(&format!("{}/{command}", self.session), &body)
    }

    fn go(&self, path: &str) {
        self.call("url", json!({ "url": format!("{}{path}", self.site) }));
    }

    fn eval(&self, expression: &str) -> Value {
        self.call("execute/sync", json!({ "script": format!("return {expression}"), "args": [] }))
    }

    /// Waits for an element.
    fn find(&self, xpath: &str) -> String {
        let found = self.call("element", json!({ "using": "xpath", "value": xpath }));
        found.as_object().unwrap().values().next().unwrap().as_str().unwrap().to_owned()
    }

    fn click(&self, xpath: &str) {
        self.call(&format!("element/{}/click", self.find(xpath)), json!({}));
    }

    fn press(&self, keys: &str) {
        let strokes = keys
            .chars()
            .flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({ "type": kind, "value": key })));
        self.call("actions", json!({ "actions": [{ "type": "key", "id": "keys", "actions": strokes.collect::<Vec<_>>() }] }));
    }

    fn tab_to(&self, selector: &str) {
        let reached = (0..60).any(|_| {
            self.press(TAB);
            self.eval(&format!("document.activeElement.matches(\"{selector}\")")) == true
        });
        assert!(reached, "the keyboard cannot reach {selector}");
    }

    fn log_in(&self, user: &str) {
        self.go("");
        self.click(&format!("//button[.='{user}']"));
        self.find("//h1[.='Documents']");
    }

    fn resize(&self, width: u32, height: u32) {
        let size =
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.call(
            "goog/cdp/execute",
            json!({ "cmd": "Emulation.setDeviceMetricsOverride", "params": size }),
        );
    }

    fn photograph(&self, name: &str) {
        let Some(folder) = std::env::var_os("ACL_TEST_SCREENSHOTS") else { return };
        let shot = self.call(
            "goog/cdp/execute",
            json!({ "cmd": "Page.captureScreenshot", "params": { "captureBeyondViewport": true } }),
        );
        let png =
            base64::prelude::BASE64_STANDARD.decode(shot.get("data").unwrap().as_str().unwrap());
        std::fs::write(std::path::Path::new(&folder).join(format!("{name}.png")), png.unwrap())
            .unwrap();
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = agent().delete(&self.session).call();
    }
}

#[test]
fn the_console_works_by_keyboard_and_at_phone_width() {
    let site = crate::drive::serve();
    let Some(browser) = Browser::open(&site) else { return };
    browser.resize(1180, 700);
    browser.log_in("ann");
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
    browser.log_in("dan");
    browser.find("//a[.='Salaries']");

    browser.log_in("admin");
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
