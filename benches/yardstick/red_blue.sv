// The network of red_blue.rs.

module fifo (
    input logic clk, input logic i_irdy, input logic [31:0] i_data, output logic i_trdy,
    output logic o_irdy, output logic [31:0] o_data, input logic o_trdy
);
  logic [31:0] slot[2];
  logic [7:0] head = 0, tail = 0;
  assign i_trdy = 8'(tail - head) != 2, o_irdy = head != tail, o_data = slot[head[0]];
  always_ff @(posedge clk) begin
    if (i_irdy && i_trdy) begin
      slot[tail[0]] <= i_data;
      tail <= tail + 1;
    end
    if (o_irdy && o_trdy) head <= head + 1;
  end
endmodule

// Draws until it is below the threshold, and then stays high until it is used.
module dice #(parameter int SEED = 1) (
    input logic clk, input logic [8:0] threshold, input logic used,
    output logic high, output logic [31:0] value
);
  logic [31:0] state = SEED;
  logic held = 0;
  wire [31:0] s1 = state ^ (state << 13), s2 = s1 ^ (s1 >> 17), draw = s2 ^ (s2 << 5);
  assign value = held ? state : draw, high = held || {1'b0, draw[7:0]} < threshold;
  always_ff @(posedge clk) begin
    state <= value;
    held <= high && !used;
  end
endmodule

module eject (
    input logic clk, input logic fires, input logic [31:0] data,
    output logic [63:0] count = 0, output logic [31:0] hash = 0
);
  always_ff @(posedge clk) if (fires) begin
    count <= count + 1;
    hash <= hash * 31 + data;
  end
endmodule

module mesh (input logic clk, input logic report, output logic [63:0] delivered, output logic [31:0] checksum);
  logic [8:0] threshold;
  initial if (!$value$plusargs("threshold=%d", threshold)) $fatal(1, "give +threshold=N");

  logic offers, has_room, first_irdy, blue_is_ready;
  logic red_room, blue_room, red_irdy, blue_irdy;
  logic [31:0] made, first, red, blue, unused, red_hash, blue_hash;
  logic [63:0] red_count, blue_count;

  dice #(77) source (clk, threshold, has_room, offers, made);
  fifo entry (clk, offers, made >> 8, has_room, first_irdy, first, first[0] ? blue_room : red_room);
  fifo reds (clk, first_irdy && !first[0], first, red_room, red_irdy, red, 1'b1);
  fifo blues (clk, first_irdy && first[0], first, blue_room, blue_irdy, blue, blue_is_ready);
  dice #(5) gate (clk, 128, blue_irdy, blue_is_ready, unused);
  eject red_sink (clk, red_irdy, red, red_count, red_hash);
  eject blue_sink (clk, blue_irdy && blue_is_ready, blue, blue_count, blue_hash);

  always_ff @(posedge report) begin
    delivered <= red_count + blue_count;
    checksum <= red_hash * 31 + blue_hash;
  end
endmodule
