/* A fabric for a simulator of processors to embed. Link with libembed.a.
 *
 * No call unwinds or aborts. After a fault inside, which is printed, every call on that fabric fails.
 * A fabric is for one thread at a time. A null pointer is refused. */
#ifndef XMAS_FABRIC_H
#define XMAS_FABRIC_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct xmas_fabric xmas_fabric;

typedef struct {
  uint32_t source, target;
  uint32_t flits; /* from 1 to 65,535 */
  uint64_t tag;   /* yours, and given back */
} xmas_packet;

typedef struct {
  uint64_t cycles, packets;
  /* From a packet's push to the arrival of its last flit. Both are 0 without a packet. */
  double mean_latency;
  uint64_t greatest_latency;
} xmas_statistics;

/* A hop takes `hop` cycles, and `room` packets may wait at each node. Null if either is 0. */
xmas_fabric *xmas_new(uint32_t hop, uint32_t room);
void xmas_free(xmas_fabric *fabric);

uint32_t xmas_nodes(void);
/* The number of the coming cycle. */
uint64_t xmas_cycle(xmas_fabric *fabric);

bool xmas_has_room(xmas_fabric *fabric, uint32_t node);
/* False if its source has no room, or it has no such nodes or length. */
bool xmas_push(xmas_fabric *fabric, xmas_packet packet);
/* Runs one cycle. */
bool xmas_step(xmas_fabric *fabric);
/* Runs until `cycle` is the coming one. Idle cycles take no time. False if it has passed. */
bool xmas_skip_to(xmas_fabric *fabric, uint64_t cycle);
/* Takes the oldest packet that has arrived at `node`, or at any. False if there is none. */
bool xmas_pop(xmas_fabric *fabric, uint32_t node, xmas_packet *packet);
bool xmas_pop_any(xmas_fabric *fabric, xmas_packet *packet);
/* Whether a packet has been pushed and has not yet arrived. */
bool xmas_is_busy(xmas_fabric *fabric);

bool xmas_get_statistics(xmas_fabric *fabric, xmas_statistics *statistics);

#ifdef __cplusplus
}
#endif
#endif
