"""I-V curves and saved modules."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "iv_curves",
        sa.Column("arrival", sa.Text(), nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("string", sa.Text(), nullable=True),
        sa.Column("time", sa.BigInteger(), nullable=True),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("curve", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["site_id"], ["sites.id"], name=op.f("fk_iv_curves_site_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("arrival", name=op.f("pk_iv_curves")),
        sa.UniqueConstraint("id", "site_id", name=op.f("uq_iv_curves_id_site_id")),
    )
    op.create_index(op.f("ix_iv_curves_site_id_arrival"), "iv_curves", ["site_id", "arrival"], unique=False)
    op.create_index(op.f("ix_iv_curves_site_id_time"), "iv_curves", ["site_id", "time"], unique=False)
    op.create_table(
        "iv_modules",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("module", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["site_id"], ["sites.id"], name=op.f("fk_iv_modules_site_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_iv_modules")),
        sa.UniqueConstraint("site_id", "name", name=op.f("uq_iv_modules_site_id_name")),
    )
    op.create_table(
        "iv_string_powers",
        sa.Column("campaign", sa.Text(), nullable=False),
        sa.Column("rank", sa.Integer(), nullable=False),
        sa.Column("site_id", sa.Text(), nullable=False),
        sa.Column("string", sa.Text(), nullable=False),
        sa.Column("region", sa.Text(), nullable=True),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("pmp_w", sa.Double(), nullable=False),
        sa.Column("deviation_pct", sa.Double(), nullable=False),
        sa.Column("uncertainty_pct", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["campaign"], ["analyses.id"], name=op.f("fk_iv_string_powers_campaign"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["site_id"], ["sites.id"], name=op.f("fk_iv_string_powers_site_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("campaign", "rank", name=op.f("pk_iv_string_powers")),
    )
    op.create_index(
        op.f("ix_iv_string_powers_site_id_string"), "iv_string_powers", ["site_id", "string"], unique=False
    )
