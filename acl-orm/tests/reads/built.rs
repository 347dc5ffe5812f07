//! What sea-query builds is let through, and filtered.

use acl_testkit::{Scratch, on_each_engine};
use sea_orm::DbBackend;
use sea_orm::sea_query::extension::postgres::{PgBinOper, PgExpr, PgFunc};
use sea_orm::sea_query::extension::sqlite::SqliteExpr;
use sea_orm::sea_query::{
    Asterisk, BinOper, CommonTableExpression, Condition, Expr, ExprTrait, Frame, FrameType, Func,
    JoinType, LikeExpr, NullOrdering, Order, Query, SelectStatement, UnionType, Values,
    WindowStatement, WithClause,
};

use crate::world::{World, for_engine};

on_each_engine!(ordinary_queries_work);

fn ids() -> SelectStatement {
    Query::select().column(("doc", "id")).from("doc").take()
}

fn conditions(backend: DbBackend) -> Vec<Expr> {
    let (id, body, size) = (|| Expr::col("id"), || Expr::col("body"), || Expr::col("size"));
    let noted = || Query::select().column("doc_id").from("note").take();
    let mut all = vec![
        body().like("%1%"),
        body().not_like(LikeExpr::new("|_%").escape('|')),
        body().not_like(LikeExpr::new("\\_%").escape('\\')),
        body().not_like(LikeExpr::new("'_%").escape('\'')),
        Expr::tuple([id(), size()]).in_tuples([(1_i64, 10_i64), (3, 300)]),
        Expr::tuple([id(), size()]).gt(Expr::tuple([Expr::val(2_i64), Expr::val(0_i64)])),
        id().is_in(Vec::<i64>::new()),
        id().is_not_in([1_i64]),
        id().not_between(1_i64, 2_i64),
        id().eq(1_i64).or(size().gt(30_i64)).not(),
        id().in_subquery(noted()),
        Expr::exists(noted()),
        Expr::col("author_id").is_not_null(),
        size().add(1_i64).mul(2_i64).sub(-3_i64).div(1_i64).modulo(7_i64).gte(0_i64),
        id().left_shift(1).right_shift(1).bit_and(3_i64).bit_or(4_i64).gt(4_i64),
        body().ne(Expr::Constant("it's \"a\" \\ ?\n$1".into())),
        size().gt(Expr::Constant((-1).into())),
        Expr::cust_with_values(
            if backend == DbBackend::Postgres { "size > $1" } else { "size > ?" },
            [15_i64],
        ),
        Expr::current_timestamp().is_not_null().and(Expr::current_date().is_not_null()),
        Expr::from(Func::random()).is_not_null(),
    ];
    all.extend(match backend {
        DbBackend::Postgres => vec![
            body().ilike("%1"),
            body().not_ilike("1%"),
            body().binary(PgBinOper::Regex, "^[0-9s]"),
            body().binary(PgBinOper::RegexCaseInsensitive, "^[0-9S]"),
            id().eq(PgFunc::any(vec![1_i64, 3])),
            id().eq(PgFunc::some(vec![1_i64, 3])),
            id().ne(PgFunc::all(vec![1_i64, 3])),
            id().eq(Expr::any(noted())),
            PgFunc::starts_with(body(), "1").into(),
            PgExpr::matches(PgFunc::to_tsvector(body(), None), PgFunc::to_tsquery("1", None)),
            PgExpr::cast_json_field(PgFunc::json_build_object(vec![(Expr::val("a"), body())]), "a")
                .eq("1"),
        ],
        DbBackend::Sqlite => vec![
            body().glob("*1*"),
            Expr::col("author_id").is(2_i64),
            Expr::col("author_id").is_not(2_i64),
            SqliteExpr::cast_json_field(body(), "$").eq(1),
        ],
        _ => vec![body().binary(BinOper::Custom("REGEXP"), "^[0-9s]"), id().ne(Expr::all(noted()))],
    });
    all
}

fn values(backend: DbBackend) -> Vec<Expr> {
    let (body, size) = (|| Expr::col("body"), || Expr::col("size"));
    let (text, integer) =
        if backend == DbBackend::MySql { ("CHAR", "SIGNED") } else { ("text", "integer") };
    let mut all: Vec<Expr> = vec![
        Expr::case(size().gt(30_i64), "big").finally("small").into(),
        size().cast_as(text),
        body().cast_as(integer),
        Func::max(size()).into(),
        Func::min(size()).into(),
        Func::sum(size()).into(),
        Func::avg(size()).into(),
        Func::count(Expr::col(Asterisk)).into(),
        Func::count_distinct(Expr::col("folder_id")).into(),
        Func::abs(size()).into(),
        Func::char_length(body()).into(),
        Func::greatest([size(), Expr::val(30_i64)]).into(),
        Func::least([size(), Expr::val(30_i64)]).into(),
        Func::if_null(Expr::col("author_id"), 0_i64).into(),
        Func::coalesce([Expr::col("author_id"), size()]).into(),
        Func::lower(Func::upper(body())).into(),
        Func::round(size()).into(),
        Func::round_with_precision(Func::avg(size()), 1).into(),
    ];
    if backend != DbBackend::Sqlite {
        all.push(Func::md5(body()).into());
        all.push(Func::bit_or(size()).cast_as(integer));
        all.push(Func::bit_and(size()).cast_as(integer));
    }
    if backend != DbBackend::MySql {
        all.push(Func::count(size()).filter(Condition::all().add(size().gt(15_i64))).into());
    }
    if backend == DbBackend::Postgres {
        all.push(Func::cast_as_quoted(size(), "text").into());
        all.push(PgFunc::array_agg_distinct(size()).cast_as(text));
    }
    all
}

fn shapes(backend: DbBackend) -> Vec<SelectStatement> {
    let notes = || Query::select().column("id").from("note").take();
    let mut window = WindowStatement::partition_by("folder_id");
    window.order_by("id", Order::Asc);
    window.frame_between(FrameType::Rows, Frame::UnboundedPreceding, Frame::CurrentRow);
    let largest = || Expr::col("size").max();
    let cte = CommonTableExpression::new().table_name("noted").column("id").query(notes()).clone();
    let by_field = Order::Field(Values(vec!["secret 3".into(), "8".into()]));
    let mut all = vec![
        ids().expr_window_as(largest(), window.clone(), "most").take(),
        ids().expr_window_name_as(largest(), "w", "most").window("w", window).clone(),
        ids().order_by_with_nulls("author_id", Order::Asc, NullOrdering::First).limit(1).take(),
        ids().order_by_with_nulls("author_id", Order::Asc, NullOrdering::Last).limit(1).take(),
        ids().order_by("body", by_field).limit(1).take(),
        ids().order_by("id", Order::Desc).limit(2).offset(1).take(),
        ids().distinct().from_subquery(notes(), "x").take(),
        ids().group_by_col("id").and_having(largest().gt(15_i64)).take(),
        ids().from("noted").with_cte(WithClause::new().cte(cte).clone()).clone(),
    ];
    for kind in [UnionType::All, UnionType::Distinct, UnionType::Intersect, UnionType::Except] {
        all.push(ids().union(kind, notes()).take());
    }
    let joins = [
        ("spm", JoinType::Join),
        ("spm", JoinType::InnerJoin),
        ("spm", JoinType::LeftJoin),
        ("spm", JoinType::RightJoin),
        ("sp", JoinType::FullOuterJoin),
        ("sm", JoinType::CrossJoin),
        ("m", JoinType::StraightJoin),
    ];
    for kind in for_engine(backend, &joins) {
        let on = Expr::col(("folder", "id")).equals(("doc", "folder_id"));
        all.push(ids().column("name").join(kind, "folder", on).take());
    }
    if backend != DbBackend::MySql {
        all.push(ids().from_values([(1_i64, "a"), (2, "b")], "v").take());
    }
    if backend == DbBackend::Postgres {
        all.push(ids().distinct_on(["id"]).take());
        all.push(ids().join_lateral(JoinType::LeftJoin, notes(), "x", Expr::val(true)).take());
    }
    all
}

async fn ordinary_queries_work(scratch: &Scratch) {
    let (world, backend) = (World::new(scratch).await, scratch.backend);
    let filtered = conditions(backend).into_iter().map(|test| ids().and_where(test).take());
    let computed =
        values(backend).into_iter().map(|value| Query::select().expr(value).from("doc").take());
    let queries = filtered.chain(computed).chain(shapes(backend));
    world.assert_as_if_hidden_rows_were_gone(queries.map(|q| backend.build(&q)).collect()).await;
}
