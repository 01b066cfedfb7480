use futures_util::future::join_all;

use super::node::{Node, folder};
use super::{ORDERS, Orders, SHOP, times};
use crate::outside::eventually;
use crate::support::App;

async fn kill_under_writes(app: App) {
    let (shell, clerk) = (folder(&app.db.url, SHOP), app.user("clerk@example.com", "Clerk", &[]).await);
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
    orders.assert_whole(&app.db).await;
    println!("{:?}: {kills} kills, {} acknowledged orders, all whole", app.db.dialect(), orders.acknowledged());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_killed_server_keeps_all_that_it_acknowledged_and_no_half_of_anything() {
    join_all(App::each(ORDERS, "").await.into_iter().map(kill_under_writes)).await;
}
