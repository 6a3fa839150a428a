// Drives the fabric as a simulator of processors would. Each core misses in its cache now and then,
// asks the line's home for it, and stalls until the reply has come.
//
//   cargo build --release --example embed
//   g++ -O2 examples/embed/host.cpp target/release/examples/libembed.a -lpthread -ldl -o host && ./host
#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <deque>
#include <random>
#include <vector>

#include "fabric.h"

namespace {

constexpr uint32_t kRequestFlits = 1, kReplyFlits = 5, kMisses = 50;
constexpr uint64_t kStalled = UINT64_MAX;

struct Core {
  uint64_t next_miss = 0;
  uint32_t misses_left = kMisses;
  std::deque<xmas_packet> outbox;
};

void print(const char *what, uint64_t cycle, const xmas_packet &packet) {
  std::printf("%s %" PRIu64 " %u %u %u %" PRIu64 "\n", what, cycle, packet.source, packet.target, packet.flits, packet.tag);
}

}  // namespace

int main() {
  xmas_fabric *fabric = xmas_new(/*hop=*/4, /*room=*/2);
  std::vector<Core> cores(xmas_nodes());
  std::minstd_rand random(1);
  uint64_t tags = 0;

  for (;;) {
    const uint64_t cycle = xmas_cycle(fabric);
    uint64_t next_event = kStalled;
    for (uint32_t node = 0; node < cores.size(); node++) {
      Core &core = cores[node];
      for (xmas_packet packet; xmas_pop(fabric, node, &packet);) {
        print("pop", cycle, packet);
        if (packet.flits == kRequestFlits) {
          core.outbox.push_back({node, packet.source, kReplyFlits, packet.tag});
        } else if (--core.misses_left > 0) {
          // Now and then a core sleeps for a long time.
          core.next_miss = cycle + (random() % 16 == 0 ? 1000000000 : random() % 20);
        }
      }
      if (core.next_miss == cycle) {
        core.outbox.push_back({node, uint32_t(random() % cores.size()), kRequestFlits, tags++});
        core.next_miss = kStalled;
      }
      for (; !core.outbox.empty() && xmas_has_room(fabric, node); core.outbox.pop_front()) {
        if (!xmas_push(fabric, core.outbox.front())) return 1;
        print("push", cycle, core.outbox.front());
      }
      next_event = std::min(next_event, core.next_miss);
    }
    if (!xmas_is_busy(fabric) && next_event == kStalled) break;
    if (!(xmas_is_busy(fabric) ? xmas_step(fabric) : xmas_skip_to(fabric, next_event))) return 1;
  }

  // What is wrong is refused.
  if (xmas_push(fabric, {0, xmas_nodes(), 1, 0}) || xmas_push(fabric, {0, 1, 0, 0}) || xmas_step(nullptr)) return 1;
  xmas_statistics statistics;
  if (!xmas_get_statistics(fabric, &statistics)) return 1;
  std::printf("%" PRIu64 " packets in %" PRIu64 " cycles, with a mean latency of %.1f\n", statistics.packets,
              statistics.cycles, statistics.mean_latency);
  xmas_free(fabric);
}
