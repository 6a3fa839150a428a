// One router of mesh.sv, at column 3 and row 4 of 8, with that file's queue and arbiter.
// A packet is 32 bits: [31:29] target x, [28:26] target y, [25:0] payload.

module router (
    input  logic         clk,
    input  logic [  4:0] rx_valid,
    output logic [  4:0] rx_ready,
    input  logic [159:0] rx_data,
    output logic [  4:0] tx_valid,
    input  logic [  4:0] tx_ready,
    output logic [159:0] tx_data
);
  logic [159:0] head;
  logic [24:0] wants, served;

  for (genvar p = 0; p < 5; p++) begin : in
    logic valid;
    wire ready = served[p] | served[5+p] | served[10+p] | served[15+p] | served[20+p];
    fifo4 queue (clk, rx_valid[p], rx_data[32*p+:32], rx_ready[p], valid, head[32*p+:32], ready);
    wire [2:0] x = head[32*p+29+:3], y = head[32*p+26+:3];
    assign wants[5*p+:5] = !valid ? 0 : x > 3 ? 2 : x != 3 ? 4 : y > 4 ? 8 : y != 4 ? 16 : 1;
  end

  for (genvar p = 0; p < 5; p++) begin : out
    wire [4:0] request = {wants[20+p], wants[15+p], wants[10+p], wants[5+p], wants[p]};
    logic [4:0] grant;
    arbiter5 arbiter (clk, request, tx_ready[p], grant);
    assign served[5*p+:5] = tx_ready[p] ? grant : 0;
    assign tx_valid[p] = request != 0;
    assign tx_data[32*p+:32] = grant[0] ? head[0+:32] : grant[1] ? head[32+:32] : grant[2] ? head[64+:32]
                             : grant[3] ? head[96+:32] : head[128+:32];
  end
endmodule
