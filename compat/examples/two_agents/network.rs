//! Intel's example: two agents that send each other requests and responses over one link each way,
//! with credits for each class.

use xmas_runtime::xmas_network;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Message {
    Request,
    Response,
}

xmas_network! {
    use xmas_runtime::blocks::{CreditCounter, Crossbar, Delay};

    const REQUEST: usize = 0;
    const RESPONSE: usize = 1;

    block Agent<const INGRESS: usize, const CREDITS: usize, const DELAYS: bool> {
        input rx: Message;
        output tx: Message;
        input credit_rx[2]: ();
        output credit_tx[2]: ();

        by_class = Crossbar::<Message, 1, 2>(|message| *message as usize);
        arbiter = merge();
        rx -> by_class;
        arbiter -> tx;

        for class in 0..2 {
            // Receiving: a message that leaves its ingress queue frees a credit.
            ingress[class] = queue(INGRESS);
            consume[class] = fork();
            counter[class] = CreditCounter::<CREDITS>();
            by_class.tx[class] -> ingress[class] -> consume[class];
            consume[class].a -> function(|_| -> () {}) -> counter[class] -> credit_tx[class];

            // Sending: a message needs a credit of its class.
            credits[class] = queue(CREDITS, patient = true);
            spend[class] = join();
            credit_rx[class] -> credits[class] -> spend[class].b -> arbiter.i[class];
        }

        ask = source::<Message>(|oracle| oracle.chance(0.5).then_some(Message::Request));
        answer = function(|_| Message::Response);
        done = sink(ready = |oracle| oracle.chance(0.5));

        ask -> spend[REQUEST].a;
        if DELAYS {
            consume[REQUEST].b -> Delay::<Message>(0.5) -> answer;
        } else {
            consume[REQUEST].b -> answer;
        }
        answer -> spend[RESPONSE].a;
        consume[RESPONSE].b -> done;
    }

    pub block Fabric<const INGRESS: usize, const CREDITS: usize, const DELAYS: bool> {
        for n in 0..2 {
            agent[n] = Agent::<INGRESS, CREDITS, DELAYS>();
            link[n] = queue(2);
            agent[n].tx -> link[n] -> agent[1 - n].rx;
            for class in 0..2 {
                agent[n].credit_tx[class] -> queue(2, patient = true) -> agent[1 - n].credit_rx[class];
            }
        }
    }
}
