// The parts of the irregular network, and the head of its top module. irregular.rs adds the rest.

module fifo #(parameter int DEPTH = 1) (
    input logic clk, input logic i_irdy, input logic [31:0] i_data, output logic i_trdy,
    output logic o_irdy, output logic [31:0] o_data, input logic o_trdy
);
  logic [31:0] slot[8];
  logic [7:0] head = 0, tail = 0;
  assign i_trdy = 8'(tail - head) != 8'(DEPTH);
  assign o_irdy = head != tail;
  assign o_data = slot[head[2:0]];
  always_ff @(posedge clk) begin
    if (i_irdy && i_trdy) begin
      slot[tail[2:0]] <= i_data;
      tail <= tail + 1;
    end
    if (o_trdy) head <= head + 1;
  end
endmodule

// A fork, two queues and a join.
module twins #(parameter int A = 1, parameter int B = 1, parameter int SHIFT = 0) (
    input logic clk, input logic i_irdy, input logic [31:0] i_data, output logic i_trdy,
    output logic o_irdy, output logic [31:0] o_data, input logic o_trdy
);
  logic [1:0] room, offers;
  logic [31:0] a, b;
  assign i_trdy = &room, o_irdy = &offers, o_data = a + (b >> SHIFT);
  fifo #(A) first (clk, i_irdy && room[1], i_data, room[0], offers[0], a, o_trdy);
  fifo #(B) second (clk, i_irdy && room[0], i_data, room[1], offers[1], b, o_trdy);
endmodule

module arbiter #(parameter int WAYS = 2) (
    input logic clk, input logic [WAYS-1:0] request, input logic o_trdy,
    output logic o_irdy, output logic [WAYS-1:0] grant
);
  logic [WAYS-1:0] from_turn = '1;
  wire [WAYS-1:0] late = request & from_turn;
  wire [WAYS-1:0] pool = late != 0 ? late : request;
  assign grant = pool & -pool;
  assign o_irdy = request != 0;
  always_ff @(posedge clk) if (o_irdy) from_turn <= o_trdy ? -(grant << 1) : -grant;
endmodule

module inject #(parameter int N = 0) (
    input logic clk, input logic [8:0] threshold,
    output logic irdy, output logic [31:0] data, input logic trdy
);
  logic [31:0] state = 32'(N + 1) * 32'h9E3779B9;
  logic held = 0;
  wire [31:0] s1 = state ^ (state << 13), s2 = s1 ^ (s1 >> 17), draw = s2 ^ (s2 << 5);
  assign data = held ? state : draw;
  assign irdy = held || {1'b0, draw[7:0]} < threshold;
  always_ff @(posedge clk) begin
    state <= data;
    held <= irdy && !trdy;
  end
endmodule

module eject (
    input logic clk, input logic irdy, input logic [31:0] data,
    output logic [63:0] count = 0, output logic [31:0] hash = 0
);
  always_ff @(posedge clk) if (irdy) begin
    count <= count + 1;
    hash <= hash * 31 + data;
  end
endmodule

module mesh (input logic clk, input logic report, output logic [63:0] delivered, output logic [31:0] checksum);
  logic [8:0] threshold;
  initial if (!$value$plusargs("threshold=%d", threshold)) $fatal(1, "give +threshold=N");
