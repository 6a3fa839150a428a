//! Makes a sketch a network at run time, as the macro's code would, so that thousands need no rustc.

use xmas_ir::{
    description::{
        ChannelId, Closure, Component, ComponentId, Description, Expression, Link, Scope, ScopeId,
        StateRow,
    },
    format::Field,
    primitive::{Kind, Role},
};
use xmas_runtime::{__private::*, Network};

use crate::{
    cargo::Carrier,
    parts::{Part, Style},
    sketch::{self, End},
};

#[derive(Clone)]
pub struct Sketched<P> {
    parts: &'static [Part],
    /// The role of each closure, by its number.
    roles: &'static [Role],
    pool: Pool<P>,
    states: Vec<u8>,
}

impl<P: Carrier> Sketched<P> {
    fn run(&mut self, code: u32, site: InTable, frame: &mut Frame) -> Reply {
        let id = site.component() as usize;
        let part = &self.parts[id];
        let state = &mut self.states[id];
        let pool = &mut self.pool;
        let way = site.way() as u8;
        match self.roles[code as usize] {
            Role::Make => {
                let oracle = &mut frame.oracle(site.component());
                let made = part.make(state, oracle).map(|bits| P::drawn(bits, oracle));
                Reply::yes_if(pool.put(site.result(), made))
            }
            Role::Ready => Reply::yes_if(part.is_ready(state, &mut frame.oracle(site.component()))),
            role => {
                let whole = *pool.get(site.first());
                let peeks = part.peeks() && role != Role::Copy;
                let packet = whole.steering(peeks);
                let is_join = matches!(part.kind, Kind::Join { .. });
                let other = if is_join { pool.get(site.second()).steering(peeks) } else { *state };
                if role != Role::Copy {
                    part.meet(packet, other);
                }
                match role {
                    Role::Copy => _ = pool.put(site.result(), Some(whole)),
                    Role::Compute => {
                        pool.put(site.result(), Some(whole.with(part.compute(packet, other))));
                    }
                    Role::Choose => return Reply::Way(part.way(*state, packet).into()),
                    Role::Permit => return Reply::yes_if(part.permits(*state, packet, way)),
                    Role::Last => return Reply::yes_if(part.is_last(packet)),
                    Role::Step => {
                        *state =
                            frame.step(site, part.step(*state, way, whole), pool).unwrap_or(*state)
                    }
                    _ if part.states > 1 => *state = part.update(*state, packet, way),
                    _ => {}
                }
                Reply::Nothing
            }
        }
    }

    fn set_up(&mut self, setup: Setup, values: &[u64]) {
        let part = &self.parts[values[0] as usize];
        let packet = |nth: usize| {
            if part.style == Style::Token { 0 } else { part.dice(9, [nth as u8, 0], 4) }
        };
        match values[1] {
            0 => setup.capacity(part.sizes[1]),
            1 => setup.initial(
                &mut self.pool,
                (0..part.sizes[3]).map(packet).map(|bits| P::default().with(bits)),
            ),
            2 => setup.latency(part.sizes[2]),
            _ => setup.weights((0..part.ports[0]).map(|way| 1 + packet(way) % 2)),
        }
    }
}

impl<P: Carrier> Model for Sketched<P> {
    fn call(&mut self, call: &mut Caller<'_>, closures: &Closures) {
        // Only a machine has a loop of its own, since no two parts share a closure.
        if closures.code().is_some() {
            return call.each_machine(
                self,
                closures,
                |model| &mut model.pool,
                |model, site, _| {
                    let id = site.component() as usize;
                    let packet = *model.pool.get(site.first());
                    model.parts[id].meet(packet.steering(false), model.states[id]);
                    model.parts[id].step(model.states[id], site.way() as u8, packet)
                },
                |model, site, _, next| model.states[site.component() as usize] = next,
            );
        }
        call.each_use(self, closures, |model, due, frame| {
            due.run(0..u32::MAX, |code, site| model.run(code, site, frame));
        });
    }
    fn pool(&self, _: usize) -> &dyn AnyPool {
        &self.pool
    }
    fn pool_mut(&mut self, _: usize) -> &mut dyn AnyPool {
        &mut self.pool
    }
    fn states(&self, _: usize) -> &dyn Store {
        &self.states
    }
    fn states_mut(&mut self, _: usize) -> &mut dyn Store {
        &mut self.states
    }
    fn state(&self, _: usize, row: usize) -> State<'_> {
        Printable::__state(&Peek(&self.states[row]))
    }
    fn duplicate(&self) -> Box<dyn Model> {
        Box::new(self.clone())
    }
}

#[derive(Clone)]
pub enum Port<P> {
    In(Input<P>),
    Out(Output<P>),
}

impl<P: Carrier> Ports for Port<P> {
    fn count(&self) -> usize {
        1
    }

    fn nth(&self, _: usize) -> &dyn AnyPort {
        match self {
            Self::In(port) => port,
            Self::Out(port) => port,
        }
    }

    fn nth_mut(&mut self, _: usize) -> &mut dyn AnyPort {
        match self {
            Self::In(port) => port,
            Self::Out(port) => port,
        }
    }

    fn are_attached(&self, bell: &Arc<Bell>) -> bool {
        self.nth(0).is_attached(bell)
    }
}

#[derive(Clone)]
pub struct Net<P: Carrier = u8>(Simulation<Sketched<P>>, pub Box<[Port<P>]>);

impl<P: Carrier> Parts for Net<P> {
    type Model = Sketched<P>;
    type Ports = Box<[Port<P>]>;

    fn __parts(&self) -> (&Simulation<Self::Model>, &Self::Ports) {
        (&self.0, &self.1)
    }
    fn __parts_mut(&mut self) -> (&mut Simulation<Self::Model>, &mut Self::Ports) {
        (&mut self.0, &mut self.1)
    }
}

impl<P: Carrier> Network for Net<P> {}

impl<P: Carrier> Verifiable for Net<P> {
    fn __codecs(codecs: &mut Codecs) {
        codecs.add_pool(packet::<P>());
        codecs.add_states(0, u8::clone);
    }
}

impl Exportable for Net {
    fn __shapes(shapes: &mut Shapes) {
        shapes.add_pool::<u8>();
        PacketsOf::<u8>::TYPE.__add_states(0, shapes);
    }
}

fn roles(part: &Part) -> Vec<Role> {
    let main = match part.kind {
        Kind::Source if !part.options.trivial => Role::Make,
        Kind::Sink { gated: false } if part.salt.is_multiple_of(3) => Role::Take,
        Kind::Sink { gated: true } => Role::Ready,
        Kind::Function | Kind::Join { combines: true } => Role::Compute,
        Kind::Fork => Role::Copy,
        Kind::Switch | Kind::Filter => Role::Choose,
        Kind::Adaptive { .. } => Role::Permit,
        Kind::Machine { .. } => Role::Step,
        Kind::Merge { locks: true, .. } => Role::Last,
        _ => return Vec::new(),
    };
    match main {
        Role::Ready if part.states > 1 => vec![main, Role::Take],
        Role::Compute | Role::Choose | Role::Permit if part.states > 1 => vec![main, Role::Update],
        _ => vec![main],
    }
}

/// Part `n` has the path `c<n>`.
pub fn build<P: Carrier>(parts: &[Part], targets: &[Vec<End>]) -> Net<P> {
    let (components, channels, inputs, closures, aliases, spilled, depths, setup) =
        Default::default();
    let labels = (0..parts.len()).map(|id| format!("c{id}")).collect();
    let scopes = vec![Scope { parent: ScopeId(0), label: 0, block: 0 }];
    let mut it = Description {
        labels,
        scopes,
        components,
        channels,
        inputs,
        closures,
        aliases,
        pools: 1,
        has_evaluation: false,
        has_loops: true,
        has_lists: false,
        spilled,
        depths,
        setup,
    };
    for ((id, part), inputs) in (0..).zip(parts).zip(sketch::inputs(parts, targets)) {
        let lengths = |it: &Description| {
            [it.inputs.len(), it.channels.len(), it.closures.len()].map(|it| it as u32)
        };
        let first = lengths(&it);
        it.inputs.extend(inputs.into_iter().map(ChannelId));
        it.channels.extend(targets[id as usize].iter().map(|&(target, port)| Link {
            initiator: ComponentId(id),
            target: ComponentId(target as u32),
            target_port: port as u32,
            pool: 0,
        }));
        it.closures.extend((first[2]..).zip(roles(part)).map(|(code, role)| Closure {
            role,
            code,
            values: [0; 3],
            chooses: false,
        }));
        let [inputs, outputs, closures] = [0, 1, 2].map(|which| first[which]..lengths(&it)[which]);
        let Part { kind, options, .. } = part.clone();
        let state = (part.states > 1).then_some(StateRow { store: 0, row: id });
        let depth = if kind == Kind::Queue { part.sizes[0] as u32 } else { 0 };
        it.components.push(Component {
            scope: ScopeId(0),
            label: id,
            kind,
            options,
            inputs,
            outputs,
            closures,
            state,
            depth,
        });
        let steps =
            (0..).zip([depth > 0, depth > 0, options.delayed, options.weighted]).filter(|it| it.1);
        it.setup.extend(steps.map(|(step, _)| Expression {
            function: 0,
            component: ComponentId(id),
            values: vec![id.into(), step],
        }));
    }
    let mut bytes = Vec::new();
    it.write(&mut bytes);
    let program = Program::<Sketched<P>>::new(bytes.leak(), &[], &[Sketched::set_up]);
    let program = Box::leak(Box::new(program));
    let parts = parts.to_vec().leak();
    let roles = Vec::from_iter(it.closures.iter().map(|it| it.role)).leak();
    let ports = parts.iter().filter_map(|it| match it.kind {
        Kind::Input => Some(Port::In(Input::new(packet()))),
        Kind::Output => Some(Port::Out(Output::new(packet()))),
        _ => None,
    });
    let ports = ports.collect();
    let states = vec![0; parts.len()];
    Net(
        program.start(Box::new(Sketched { parts, roles, pool: Pool::new(packet(), None), states })),
        ports,
    )
}
