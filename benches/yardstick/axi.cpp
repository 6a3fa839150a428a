// The first few managers of AxiSoc each stream reads from their own subordinate, as in benches/axi.rs.
// Usage: axi MANAGERS CYCLES. It prints the beats and the seconds.

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <deque>

#include "VAxiSoc.h"

struct Stream {
    std::deque<int> ids;
    int sent = 0;
};

#define DRIVE(n)                                                   \
    if (n < managers) {                                            \
        top.s##n##_axi_arvalid = top.s##n##_axi_rready = 1;        \
        top.s##n##_axi_araddr = n << 28;                           \
        top.s##n##_axi_arlen = 15;                                 \
        top.s##n##_axi_arsize = 3;                                 \
        top.s##n##_axi_arburst = 1;                                \
        top.m##n##_axi_arready = 1;                                \
        Stream& stream = streams[n];                               \
        top.m##n##_axi_rvalid = !stream.ids.empty();               \
        top.m##n##_axi_rid = stream.ids.empty() ? 0 : stream.ids.front(); \
        top.m##n##_axi_rdata = stream.sent;                        \
        top.m##n##_axi_rlast = stream.sent == 15;                  \
        /* Each output comes from a register, so it is known before the inputs are evaluated. */ \
        beats += top.s##n##_axi_rvalid;                            \
        if (top.m##n##_axi_rvalid && top.m##n##_axi_rready && ++stream.sent == 16) { \
            stream.sent = 0;                                       \
            stream.ids.pop_front();                                \
        }                                                          \
        if (top.m##n##_axi_arvalid) stream.ids.push_back(top.m##n##_axi_arid); \
    }

int main(int, char** arguments) {
    const int managers = atoi(arguments[1]);
    const long cycles = atol(arguments[2]);
    VAxiSoc top;
    auto tick = [&] {
        top.clk = 0;
        top.eval();
        top.clk = 1;
        top.eval();
    };
    top.rst = 1;
    tick();
    top.rst = 0;

    Stream streams[4];
    long beats = 0;
    const auto start = std::chrono::steady_clock::now();
    for (long cycle = 0; cycle < cycles; cycle++) {
        DRIVE(0) DRIVE(1) DRIVE(2) DRIVE(3)
        tick();
    }
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    printf("%ld %f\n", beats, time.count());
}
