use bakehouse_db::testing::TestDatabase;
use futures_util::future::join_all;

use super::node::{Node, folder};
use super::{ORDERS, Orders, SHOP, times};
use crate::outside::eventually;
use crate::support::App;

async fn kill_under_writes(db: TestDatabase, state: Option<TestDatabase>) {
    let place = state.as_ref().map(|state| format!("state.url = '{}'", state.url)).unwrap_or_default();
    let shell = folder(&db.url, &format!("{place}{SHOP}"));
    let app = App::open(db, &place, Vec::new()).await;
    let clerk = app.user("clerk@example.com", "Clerk", &[]).await;
    let (orders, kills) = (Orders::default(), times(3, 50));
    for kill in 0..kills {
        let node = Node::start(&shell).await;
        let (client, wanted) = (node.serving(&clerk), orders.acknowledged() + 5 + kill * 7 % 30);
        let killing = async {
            eventually("some orders are placed", async || orders.acknowledged() >= wanted).await;
            node.signal("KILL");
        };
        tokio::join!(join_all((0..8).map(|_| orders.keep_placing(&client))), killing);
    }
    let _node = Node::start(&shell).await;
    let state = state.as_ref().unwrap_or(&app.db);
    orders.assert_whole_with(&app.db, state).await;
    let kinds = format!("{:?}, state in {:?}", app.db.dialect(), state.dialect());
    println!("{kinds}: {kills} kills, {} acknowledged orders, all whole", orders.acknowledged());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_killed_server_keeps_all_that_it_acknowledged_and_no_half_of_anything() {
    join_all(TestDatabase::each_with(ORDERS).await.into_iter().map(|db| kill_under_writes(db, None))).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_killed_server_with_its_state_elsewhere_loses_no_history_and_announces_nothing_untrue() {
    let mut states = TestDatabase::each().await;
    states.rotate_right(1);
    let pairs = TestDatabase::each_with(ORDERS).await.into_iter().zip(states);
    join_all(pairs.map(|(db, state)| kill_under_writes(db, Some(state)))).await;
}
