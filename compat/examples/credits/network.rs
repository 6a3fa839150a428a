//! A link with credit-based flow control, built from blocks.

use xmas_runtime::xmas_network;

xmas_network! {
    /// Lets a packet pass only against a credit.
    block Sender<T, const CREDITS: usize> {
        input rx: T;
        output tx: T;
        input credit: ();

        credits = queue(CREDITS, initial = [(); CREDITS], patient = true);
        spend = join();

        rx -> spend.a -> tx;
        credit -> credits -> spend.b;
    }

    /// Buffers packets, and returns a credit for each that leaves.
    block Receiver<T, const CREDITS: usize> {
        input rx: T;
        output tx: T;
        output credit: ();

        buffer = queue(CREDITS);
        leave = fork();

        rx -> buffer -> leave;
        leave.a -> function(|_| -> () {}) -> credit;
        leave.b -> tx;
    }

    /// Four credits, and wires that take `latency` cycles each way.
    pub network CreditLink(latency: usize) {
        input words: String;
        output received: String;

        sender = Sender::<String, 4>();
        receiver = Receiver::<String, 4>();
        forward = queue(4, latency = latency);

        words -> sender.rx;
        sender.tx -> forward -> receiver.rx;
        receiver.credit -> queue(4, latency = latency) -> sender.credit;
        receiver.tx -> received;
    }
}
