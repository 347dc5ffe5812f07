//! TOML's values as the engine takes them.

use std::time::SystemTime;

use sea_orm::JsonValue;
use sea_orm::prelude::DateTimeWithTimeZone;
use toml::de::DeValue;

/// A date stands for its start in UTC. A time without a zone would differ between machines.
pub(super) fn time(value: &DeValue<'_>) -> Option<SystemTime> {
    let mut written = *value.as_datetime()?;
    let text = match &mut written.time {
        None => format!("{written}T00:00:00Z"),
        Some(time) => {
            time.second.get_or_insert(0);
            written.to_string()
        }
    };
    DateTimeWithTimeZone::parse_from_rfc3339(&text).ok().map(SystemTime::from)
}

pub(super) fn json(value: &DeValue<'_>) -> Option<JsonValue> {
    match value {
        DeValue::String(text) => Some(text.as_ref().into()),
        DeValue::Boolean(flag) => Some((*flag).into()),
        DeValue::Integer(number) => {
            i64::from_str_radix(number.as_str(), number.radix()).ok().map(JsonValue::from)
        }
        DeValue::Float(number) => {
            number.as_str().parse::<f64>().ok().filter(|n| n.is_finite()).map(JsonValue::from)
        }
        DeValue::Datetime(_) => None,
        DeValue::Array(items) => items.iter().map(|item| json(item.get_ref())).collect(),
        DeValue::Table(fields) => (fields.iter())
            .map(|(key, field)| Some((key.get_ref().to_string(), json(field.get_ref())?)))
            .collect(),
    }
}
