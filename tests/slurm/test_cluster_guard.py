import pytest

from tests.slurm.cluster import MARK, Unavailable, require_no_other_cluster


def test_anothers_slurm_config_is_left_alone(tmp_path):
    config = tmp_path / "slurm.conf"
    config.write_text("ClusterName=real\n")
    with pytest.raises(Unavailable, match=r"slurm\.conf: .* real cluster"):
        require_no_other_cluster(config, {})


def test_a_cluster_named_in_the_environment_is_left_alone(tmp_path):
    config = tmp_path / "slurm.conf"
    config.write_text(f"{MARK}{tmp_path}\n")
    with pytest.raises(Unavailable, match="real cluster"):
        require_no_other_cluster(config, {"SLURM_CONF": str(tmp_path / "other.conf")})
