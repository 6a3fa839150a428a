//! Holds every phase of an analysis to its time and memory, and reports the progress meanwhile.

use std::{
    ops::ControlFlow,
    time::{Duration, Instant},
};

use super::{
    limit::Limit,
    search::{Progress, Reporter, Search},
};

const REPORT_INTERVAL: Duration = Duration::from_millis(500);

const QUICK_STEPS: Duration = Duration::from_micros(100);
const LONGEST_STRIDE: u32 = 32;

pub struct Budget<'a> {
    pub max_states: usize,
    pub max_memory: usize,
    pub max_time: Duration,
    reporter: Option<Reporter<'a>>,
    began: Instant,
    /// When the present phase has to end.
    deadline: Duration,
    next_report: Duration,
    /// The steps between two looks at the time, those left until the next, and when the last was.
    stride: u32,
    steps_left: u32,
    last_look: Duration,
    /// The states and bytes so far.
    pub size: [usize; 2],
}

impl<'a> Budget<'a> {
    /// The limits of `search`, which gives up its reporter.
    pub fn new(search: &mut Search<'a>) -> Self {
        let began = Instant::now();
        let deadline = search.max_time;
        Self {
            max_states: search.max_states,
            max_memory: search.max_memory,
            max_time: search.max_time,
            reporter: search.reporter.take(),
            began,
            deadline,
            next_report: Duration::ZERO,
            stride: 1,
            steps_left: 0,
            last_look: Duration::ZERO,
            size: [0; 2],
        }
    }

    /// Lets the next phase run past the limit by `tenths` of it, or of a second if it is shorter.
    pub fn allow(&mut self, tenths: u32) {
        let limit = self.max_time;
        self.deadline = limit.saturating_add(limit.max(Duration::from_secs(1)) / 10 * tenths);
    }

    /// When the time is up, for steps that cannot be handed the budget.
    #[cfg(feature = "verilog")]
    pub fn deadline(&self) -> Option<Instant> {
        self.began.checked_add(self.deadline)
    }

    pub fn progress(&self) -> Progress {
        Progress { states: self.size[0], bytes: self.size[1], elapsed: self.began.elapsed() }
    }

    /// Fails if the time is up, or if a step of a proof needs too many `bytes`.
    pub fn check(&mut self, bytes: usize) -> Result<(), Limit> {
        self.size[1] = self.size[1].max(bytes);
        match (self.is_up(), bytes > self.max_memory) {
            (true, _) => Err(Limit::Time),
            (_, true) => Err(Limit::Memory),
            _ => Ok(()),
        }
    }

    /// Notes the size of a search, and breaks if that is too large.
    pub fn grow_to(&mut self, states: usize, bytes: usize) -> ControlFlow<Limit> {
        self.size = [states, bytes];
        if states > self.max_states {
            ControlFlow::Break(Limit::States)
        } else if bytes > self.max_memory {
            ControlFlow::Break(Limit::Memory)
        } else {
            ControlFlow::Continue(())
        }
    }

    /// Like [`is_up`](Self::is_up), for steps that may be quicker than a look at the time.
    #[inline]
    pub fn is_up_after_a_step(&mut self) -> bool {
        if self.steps_left > 0 {
            self.steps_left -= 1;
            return false;
        }
        let now = self.began.elapsed();
        let were_quick = now - std::mem::replace(&mut self.last_look, now) < QUICK_STEPS;
        self.stride = if were_quick { LONGEST_STRIDE.min(2 * self.stride) } else { 1 };
        self.steps_left = self.stride - 1;
        self.is_up()
    }

    pub fn is_up(&mut self) -> bool {
        let progress = self.progress();
        if let Some(report) =
            self.reporter.as_mut().filter(|_| progress.elapsed >= self.next_report)
        {
            report(progress);
            self.next_report = progress.elapsed + REPORT_INTERVAL;
        }
        progress.elapsed >= self.deadline
    }
}
