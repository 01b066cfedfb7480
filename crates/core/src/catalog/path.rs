//! Paths such as `author.name`, which follow foreign keys in either direction.

use bakehouse_entity::{Entity, Field, Relation};

const MAX_STEPS: usize = 4;

/// One foreign key, followed.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub to: &'a Entity,
    pub relation: &'a Relation,
    /// Whether it leads to the records that hold the key, of which there may be many.
    pub is_backwards: bool,
}

pub(crate) struct Path<'a> {
    pub steps: Vec<Step<'a>>,
    /// The entity that has the field.
    pub entity: &'a Entity,
    pub field: &'a Field,
}

/// The entities that a path may lead through.
pub(crate) struct Reach<'a>(pub Vec<&'a Entity>);

impl<'a> Reach<'a> {
    fn forwards(&self, from: &'a Entity) -> impl Iterator<Item = Step<'a>> {
        from.relations.iter().filter_map(|relation| {
            Some(Step { to: self.0.iter().find(|to| to.name == relation.entity)?, relation, is_backwards: false })
        })
    }

    pub fn backwards(&self, from: &'a Entity) -> impl Iterator<Item = Step<'a>> {
        let all = self
            .0
            .iter()
            .flat_map(|&to| to.relations.iter().map(move |relation| Step { to, relation, is_backwards: true }));
        all.filter(move |step| step.relation.entity == from.name)
    }

    /// A name is that of a relation, its column, or the table at its other end, in any letter case.
    pub fn step(&self, from: &'a Entity, name: &str) -> Option<Step<'a>> {
        let is = |other: &str| other.eq_ignore_ascii_case(name);
        let by_relation = self
            .forwards(from)
            .find(|step| is(&step.relation.name) || matches!(&step.relation.fields[..], [field] if is(field)));
        by_relation.or_else(|| self.backwards(from).chain(self.forwards(from)).find(|step| is(&step.to.name)))
    }

    /// Like [`Reach::step`], and also across a join table to the table beyond it.
    fn steps(&self, from: &'a Entity, name: &str) -> Option<Vec<Step<'a>>> {
        let across = |join: Step<'a>| {
            let beyond = self
                .forwards(join.to)
                .find(|beyond| beyond.relation != join.relation && beyond.to.name.eq_ignore_ascii_case(name));
            beyond.filter(|_| join.to.relations.len() == 2).map(|beyond| vec![join, beyond])
        };
        self.step(from, name).map(|step| vec![step]).or_else(|| self.backwards(from).find_map(across))
    }

    pub fn path(&self, from: &'a Entity, path: &str) -> Option<Path<'a>> {
        let (mut entity, mut rest, mut steps) = (from, path, Vec::new());
        while steps.len() <= MAX_STEPS {
            if let Some(field) = entity.field(rest) {
                return Some(Path { steps, entity, field });
            }
            let (name, after) = rest.split_once('.')?;
            steps.extend(self.steps(entity, name)?);
            (entity, rest) = (steps.last()?.to, after);
        }
        None
    }
}
