//! The pages. None of them mentions a permission: the connection is the visitor's own.

use acl_orm::{Connection, Error, Result};
use askama::Template;
use axum::Form;
use axum::extract::Path;
use axum::response::{Html, Redirect};
use sea_orm::{ActiveModelTrait, DbErr, EntityTrait, ModelTrait, QueryOrder, Set};
use serde::Deserialize;

use crate::entities::{document, folder};

#[derive(Template)]
pub enum View {
    #[template(path = "drive/login.html")]
    LogIn { users: &'static [&'static str] },
    #[template(path = "drive/list.html")]
    List { documents: Vec<(document::Model, Option<folder::Model>)> },
    #[template(path = "drive/document.html")]
    Document { document: document::Model },
}

#[derive(Template)]
#[template(path = "drive/frame.html")]
struct Frame {
    view: View,
}

impl View {
    pub fn page(self) -> Result<Html<String>> {
        Ok(Html(Frame { view: self }.render().map_err(|error| DbErr::Custom(error.to_string()))?))
    }
}

#[derive(Deserialize)]
pub struct Text {
    title: String,
    #[serde(default)]
    body: String,
}

async fn find(db: &Connection, id: i64) -> Result<document::Model> {
    document::Entity::find_by_id(id)
        .one(db)
        .await?
        .ok_or_else(|| Error::NotFound("the document".to_owned()))
}

pub async fn list(db: Connection) -> Result<Html<String>> {
    let query = document::Entity::find()
        .find_also_related(folder::Entity)
        .order_by_asc(document::Column::Title);
    View::List { documents: query.all(&db).await? }.page()
}

pub async fn create(db: Connection, Form(text): Form<Text>) -> Result<Redirect> {
    let new = document::ActiveModel {
        title: Set(text.title),
        body: Set(text.body),
        ..Default::default()
    };
    Ok(Redirect::to(&format!("/documents/{}", new.insert(&db).await?.id)))
}

pub async fn show(db: Connection, Path(id): Path<i64>) -> Result<Html<String>> {
    View::Document { document: find(&db, id).await? }.page()
}

pub async fn save(db: Connection, Path(id): Path<i64>, Form(text): Form<Text>) -> Result<Redirect> {
    let changed = document::ActiveModel {
        id: Set(id),
        title: Set(text.title),
        body: Set(text.body),
        ..Default::default()
    };
    changed.update(&db).await?;
    Ok(Redirect::to("/documents"))
}

pub async fn delete(db: Connection, Path(id): Path<i64>) -> Result<Redirect> {
    find(&db, id).await?.delete(&db).await?;
    Ok(Redirect::to("/documents"))
}
