xmas_runtime::xmas_network! {
    const fn previous(router: usize) -> usize {
        router - 1
    }

    const fn endless(mut number: u8) -> u8 {
        while number < 9 {
            number %= 5;
        }
        number
    }

    const STUCK: u8 = endless(1);

    network Ring {
        for n in 0..3 {
            stage[n] = queue::<u8>(1);
            stage[previous(n)] -> stage[n];
        }
    }
}

fn main() {}
