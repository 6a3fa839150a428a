//! The second example of van Gastel and Schmaltz, in which requests pile up in front of a join.

use xmas_runtime::xmas_network;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Message {
    Request,
    Response,
}

xmas_network! {
    pub network RequestResponse {
        input requests: Message;
        input responses: Message;
        output sunk: Message;
        output paired: Message;

        arbiter = merge();
        q0 = queue(2);
        copy = fork();
        q1 = queue(2);
        q2 = queue(2);
        by_class = switch(|message| *message == Message::Request);
        pair = join();

        requests -> arbiter.a;
        responses -> arbiter.b;
        arbiter -> q0 -> copy;
        copy.a -> q1 -> pair.a;
        copy.b -> q2 -> by_class;
        by_class.a -> sunk;
        by_class.b -> pair.b;
        pair -> paired;
    }
}
