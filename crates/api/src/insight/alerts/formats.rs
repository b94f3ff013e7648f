//! An alert as each receiver takes it. Names and reasons are other people's text, so they must never become markup.

use irdb_core::wire::{AlertEvent, AlertState, Delivery, WebhookFormat};
use serde_json::{Value, json};

/// Discord's limit is 2,000, and escaping can double a text.
const MOST_CHAT_CHARS: usize = 900;

pub struct Message {
    pub headers: Vec<(&'static str, String)>,
    pub body: String,
}

/// Holds no one's text.
fn title(delivery: &Delivery) -> String {
    let event = delivery.event.as_str().replace('_', " ");
    if delivery.state == AlertState::Cleared { format!("IRDB, cleared: {event}") } else { format!("IRDB: {event}") }
}

/// A space of no width after `@` keeps any chat from taking it for a mention.
fn chat_text(delivery: &Delivery) -> String {
    let start = if delivery.state == AlertState::Cleared { "No longer so: " } else { "" };
    let text: String = delivery.message.chars().take(MOST_CHAT_CHARS).collect();
    format!("{start}{}", text.replace('@', "@\u{200b}"))
}

fn slack(title: &str, text: &str) -> Value {
    let escaped = format!("{title}\n{text}").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    json!({ "text": escaped, "mrkdwn": false, "parse": "none", "unfurl_links": false, "unfurl_media": false })
}

fn discord(title: &str, text: &str) -> Value {
    const SUPPRESS_EMBEDS: u32 = 4;
    let escape = |c: char| "\\*_~`|<>[]()#-:".contains(c).then_some('\\').into_iter().chain([c]);
    let content = format!("**{title}**\n{}", String::from_iter(text.chars().flat_map(escape)));
    json!({ "content": content, "allowed_mentions": { "parse": [] }, "flags": SUPPRESS_EMBEDS })
}

/// A card's `TextRun` is never read as Markdown, as its `TextBlock` is. Teams looks for `<at>` tags in either.
fn teams(title: &str, text: &str) -> Value {
    let text = text.replace('<', "<\u{200b}");
    let card = json!({
        "type": "AdaptiveCard",
        "version": "1.4",
        "body": [
            { "type": "TextBlock", "text": title, "weight": "Bolder", "wrap": true },
            { "type": "RichTextBlock", "inlines": [{ "type": "TextRun", "text": text }] },
        ],
    });
    json!({ "type": "message", "attachments": [{ "contentType": "application/vnd.microsoft.card.adaptive", "content": card }] })
}

pub fn message(format: WebhookFormat, delivery: &Delivery) -> Message {
    let (title, text) = (title(delivery), chat_text(delivery));
    let Delivery { event, state, subject, message, created_at, .. } = delivery;
    let body = match format {
        WebhookFormat::Json => json!({
            "type": event,
            "timestamp": created_at,
            "data": { "event": event, "state": state, "subject": subject, "message": message },
        }),
        WebhookFormat::Slack => slack(&title, &text),
        WebhookFormat::Discord => discord(&title, &text),
        WebhookFormat::Teams => teams(&title, &text),
        WebhookFormat::Ntfy => {
            let is_good = *state == AlertState::Cleared || *event == AlertEvent::WeeklyReport;
            let tag = if is_good { "white_check_mark" } else { "warning" };
            let headers =
                vec![("content-type", "text/plain; charset=utf-8".into()), ("title", title), ("tags", tag.into())];
            return Message { headers, body: text };
        }
    };
    Message { headers: vec![("content-type", "application/json".into())], body: body.to_string() }
}
