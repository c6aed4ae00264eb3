BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('v3.2.0.a');
CREATE TABLE studies (
	study_id INTEGER NOT NULL, 
	study_name VARCHAR(512) NOT NULL, 
	PRIMARY KEY (study_id)
);
INSERT INTO "studies" VALUES(1,'detector');
INSERT INTO "studies" VALUES(2,'detector-race');
CREATE TABLE study_directions (
	study_direction_id INTEGER NOT NULL, 
	direction VARCHAR(8) NOT NULL, 
	study_id INTEGER NOT NULL, 
	objective INTEGER NOT NULL, 
	PRIMARY KEY (study_direction_id), 
	UNIQUE (study_id, objective), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_directions" VALUES(1,'MAXIMIZE',1,0);
INSERT INTO "study_directions" VALUES(2,'MINIMIZE',1,1);
INSERT INTO "study_directions" VALUES(3,'MAXIMIZE',2,0);
CREATE TABLE study_system_attributes (
	study_system_attribute_id INTEGER NOT NULL, 
	study_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (study_system_attribute_id), 
	UNIQUE (study_id, "key"), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
CREATE TABLE study_user_attributes (
	study_user_attribute_id INTEGER NOT NULL, 
	study_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (study_user_attribute_id), 
	UNIQUE (study_id, "key"), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_user_attributes" VALUES(1,1,'detection','{"format_version": 3, "setup": {"data": "15 images, 15 boxes, 1 classes [aae8b2520ef4]", "splits": "9 train, 3 val, 3 test [848610b3c3e0]", "model": "heatmap", "space": {"image_size": "{\"name\": \"IntDistribution\", \"attributes\": {\"log\": false, \"step\": 1, \"low\": 64, \"high\": 64}}", "width": "{\"name\": \"IntDistribution\", \"attributes\": {\"log\": false, \"step\": 1, \"low\": 8, \"high\": 8}}", "depth": "{\"name\": \"IntDistribution\", \"attributes\": {\"log\": false, \"step\": 1, \"low\": 0, \"high\": 0}}", "head": "{\"name\": \"IntDistribution\", \"attributes\": {\"log\": false, \"step\": 1, \"low\": 1, \"high\": 2}}", "lr": "{\"name\": \"FloatDistribution\", \"attributes\": {\"step\": null, \"low\": 0.002, \"high\": 0.01, \"log\": true}}", "batch_size": "{\"name\": \"IntDistribution\", \"attributes\": {\"log\": true, \"step\": 1, \"low\": 4, \"high\": 12}}", "zoom": "{\"name\": \"FloatDistribution\", \"attributes\": {\"step\": null, \"low\": 0.1, \"high\": 0.4, \"log\": false}}", "light": "{\"name\": \"FloatDistribution\", \"attributes\": {\"step\": null, \"low\": 0.1, \"high\": 0.4, \"log\": false}}", "weight_decay": "{\"name\": \"FloatDistribution\", \"attributes\": {\"step\": null, \"low\": 0.05, \"high\": 0.05, \"log\": false}}"}, "epochs": null, "image size": 64, "starting weights": null, "mirror": true, "cost": "latency"}}');
INSERT INTO "study_user_attributes" VALUES(2,1,'trial plan','{"reference_ms": 2.5689984999999638}');
INSERT INTO "study_user_attributes" VALUES(3,2,'model 0','{"trial": 0, "weights": "weights/race-0.pt", "folder": "runs/squares-heatmap", "training": [{"trial": null, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 4.0, "seed": 3831201730}], "costs": {"n_parameters": 19046, "latency_ms": 3.054361699804421}, "is_base": false, "is_finished": true, "value": 0.0, "AP50": 0.0, "parts": [], "scoring_seconds": 0.02388460700012729}');
INSERT INTO "study_user_attributes" VALUES(4,2,'model 1','{"trial": 1, "weights": "weights/race-1.pt", "folder": "runs/squares-heatmap", "training": [{"trial": null, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.008, "batch_size": 12, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 4.0, "seed": 901243215}], "costs": {"n_parameters": 19046, "latency_ms": 3.500994408719938}, "is_base": false, "is_finished": true, "value": 0.0, "AP50": 0.0, "parts": [], "scoring_seconds": 0.023268873999768402}');
INSERT INTO "study_user_attributes" VALUES(5,1,'model 0','{"trial": 0, "weights": "weights/trial-0.pt", "folder": "runs/squares-heatmap", "training": [{"trial": null, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 4.0, "seed": 3831201730}, {"trial": 0, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 52.0, "seed": 2968811710}], "costs": {"n_parameters": 19046, "latency_ms": 3.054361699804421}, "is_base": true, "is_finished": true, "value": 0.9336633663366337, "AP50": 1.0, "parts": [0.9, 0.9, 1.0], "scoring_seconds": 0.07417972799976269}');
INSERT INTO "study_user_attributes" VALUES(6,1,'model 1','{"trial": 1, "weights": "weights/trial-1.pt", "folder": "runs/squares-heatmap", "training": [{"trial": null, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 4.0, "seed": 3831201730}, {"trial": 0, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 52.0, "seed": 2968811710}, {"trial": 1, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 1, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 8.0, "seed": 3964924996}], "costs": {"n_parameters": 18454, "latency_ms": 4.006470852803863}, "is_base": false, "is_finished": true, "value": 0.6831683168316831, "AP50": 1.0, "parts": [0.5, 0.9, 0.7], "scoring_seconds": 0.07079906099988875}');
INSERT INTO "study_user_attributes" VALUES(7,1,'model 2','{"trial": 2, "weights": "weights/trial-2.pt", "folder": "runs/squares-heatmap", "training": [{"trial": null, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 4.0, "seed": 3831201730}, {"trial": 0, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 52.0, "seed": 2968811710}, {"trial": 2, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.0022600813242606627, "batch_size": 12, "zoom": 0.3600849968890971, "light": 0.3201852265540468, "weight_decay": 0.05}, "epochs": 4.0, "seed": 3141116543}], "costs": {"n_parameters": 19046, "latency_ms": 4.021220118235582}, "is_base": false, "is_finished": true, "value": 0.8112211221122113, "AP50": 1.0, "parts": [0.8, 0.9, 0.8], "scoring_seconds": 0.06331512199994904}');
INSERT INTO "study_user_attributes" VALUES(8,1,'model 3','{"trial": 3, "weights": "weights/trial-3.pt", "folder": "runs/squares-heatmap", "training": [{"trial": null, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 4.0, "seed": 3831201730}, {"trial": 0, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 52.0, "seed": 2968811710}, {"trial": 3, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 1, "lr": 0.008693855767761894, "batch_size": 5, "zoom": 0.2853652556073306, "light": 0.19529833761873389, "weight_decay": 0.05}, "epochs": 4.0, "seed": 2613022947}], "costs": {"n_parameters": 18454, "latency_ms": 4.128507064329782}, "is_base": false, "is_finished": true, "value": 0.5463507779349364, "AP50": 1.0, "parts": [0.5333333333333334, 0.6666666666666667, 0.525], "scoring_seconds": 0.06840003999968758}');
INSERT INTO "study_user_attributes" VALUES(9,1,'model 4','{"trial": 4, "weights": "weights/trial-4.pt", "folder": "runs/squares-heatmap", "training": [{"trial": null, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 4.0, "seed": 3831201730}, {"trial": 0, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 52.0, "seed": 2968811710}, {"trial": 4, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 1, "lr": 0.0024022265851108247, "batch_size": 4, "zoom": 0.25153139099662525, "light": 0.17445129917041086, "weight_decay": 0.05}, "epochs": 4.0, "seed": 1874364848}], "costs": {"n_parameters": 18454, "latency_ms": 4.114424901404294}, "is_base": false, "is_finished": true, "value": 0.5067326732673267, "AP50": 1.0, "parts": [0.5, 0.5, 0.55], "scoring_seconds": 0.05994575599970631}');
INSERT INTO "study_user_attributes" VALUES(10,1,'model 5','{"trial": 5, "weights": "weights/trial-5.pt", "folder": "runs/squares-heatmap", "training": [{"trial": null, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 4.0, "seed": 3831201730}, {"trial": 0, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}, "epochs": 52.0, "seed": 2968811710}, {"trial": 5, "params": {"image_size": 64, "width": 8, "depth": 0, "head": 1, "lr": 0.003743522948315209, "batch_size": 4, "zoom": 0.12639704438561533, "light": 0.13136574612015678, "weight_decay": 0.05}, "epochs": 4.0, "seed": 161328693}], "costs": {"n_parameters": 18454, "latency_ms": 3.9001729705736463}, "is_base": false, "is_finished": true, "value": 0.717079207920792, "AP50": 1.0, "parts": [0.55, 0.8, 0.8], "scoring_seconds": 0.05649083900016194}');
CREATE TABLE trial_heartbeats (
	trial_heartbeat_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	heartbeat DATETIME NOT NULL, 
	PRIMARY KEY (trial_heartbeat_id), 
	UNIQUE (trial_id), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_heartbeats" VALUES(1,1,'2026-12-21 09:31:55');
INSERT INTO "trial_heartbeats" VALUES(2,2,'2026-12-21 09:31:59');
INSERT INTO "trial_heartbeats" VALUES(3,3,'2026-12-21 09:32:01');
INSERT INTO "trial_heartbeats" VALUES(4,4,'2026-12-21 09:32:09');
INSERT INTO "trial_heartbeats" VALUES(5,5,'2026-12-21 09:32:13');
INSERT INTO "trial_heartbeats" VALUES(6,6,'2026-12-21 09:32:15');
INSERT INTO "trial_heartbeats" VALUES(7,7,'2026-12-21 09:32:18');
INSERT INTO "trial_heartbeats" VALUES(8,8,'2026-12-21 09:32:21');
CREATE TABLE trial_intermediate_values (
	trial_intermediate_value_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	step INTEGER NOT NULL, 
	intermediate_value FLOAT, 
	intermediate_value_type VARCHAR(7) NOT NULL, 
	PRIMARY KEY (trial_intermediate_value_id), 
	UNIQUE (trial_id, step), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_intermediate_values" VALUES(1,1,1,0.0,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(2,1,2,0.0,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(3,1,3,0.0,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(4,1,4,0.0,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(5,2,1,0.0,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(6,2,2,0.0,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(7,2,3,0.0,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(8,2,4,0.0,'FINITE');
CREATE TABLE trial_params (
	param_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	param_name VARCHAR(512), 
	param_value FLOAT, 
	distribution_json TEXT, 
	PRIMARY KEY (param_id), 
	UNIQUE (trial_id, param_name), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_params" VALUES(1,1,'image_size',64.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 64, "high": 64}}');
INSERT INTO "trial_params" VALUES(2,1,'width',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 8, "high": 8}}');
INSERT INTO "trial_params" VALUES(3,1,'depth',0.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 0}}');
INSERT INTO "trial_params" VALUES(4,1,'head',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 2, "high": 2}}');
INSERT INTO "trial_params" VALUES(5,1,'lr',0.004,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.002, "high": 0.01, "log": true}}');
INSERT INTO "trial_params" VALUES(6,1,'batch_size',6.0,'{"name": "IntDistribution", "attributes": {"log": true, "step": 1, "low": 4, "high": 12}}');
INSERT INTO "trial_params" VALUES(7,1,'zoom',0.15,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(8,1,'light',0.2,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(9,1,'weight_decay',0.05,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 0.05, "log": false}}');
INSERT INTO "trial_params" VALUES(10,2,'image_size',64.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 64, "high": 64}}');
INSERT INTO "trial_params" VALUES(11,2,'width',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 8, "high": 8}}');
INSERT INTO "trial_params" VALUES(12,2,'depth',0.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 0}}');
INSERT INTO "trial_params" VALUES(13,2,'head',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 2, "high": 2}}');
INSERT INTO "trial_params" VALUES(14,2,'lr',0.008,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.002, "high": 0.01, "log": true}}');
INSERT INTO "trial_params" VALUES(15,2,'batch_size',12.0,'{"name": "IntDistribution", "attributes": {"log": true, "step": 1, "low": 4, "high": 12}}');
INSERT INTO "trial_params" VALUES(16,2,'zoom',0.15,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(17,2,'light',0.2,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(18,2,'weight_decay',0.05,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 0.05, "log": false}}');
INSERT INTO "trial_params" VALUES(19,3,'image_size',64.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 64, "high": 64}}');
INSERT INTO "trial_params" VALUES(20,3,'width',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 8, "high": 8}}');
INSERT INTO "trial_params" VALUES(21,3,'depth',0.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 0}}');
INSERT INTO "trial_params" VALUES(22,3,'head',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 2}}');
INSERT INTO "trial_params" VALUES(23,3,'lr',0.004,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.002, "high": 0.01, "log": true}}');
INSERT INTO "trial_params" VALUES(24,3,'batch_size',6.0,'{"name": "IntDistribution", "attributes": {"log": true, "step": 1, "low": 4, "high": 12}}');
INSERT INTO "trial_params" VALUES(25,3,'zoom',0.15,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(26,3,'light',0.2,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(27,3,'weight_decay',0.05,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 0.05, "log": false}}');
INSERT INTO "trial_params" VALUES(28,4,'image_size',64.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 64, "high": 64}}');
INSERT INTO "trial_params" VALUES(29,4,'width',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 8, "high": 8}}');
INSERT INTO "trial_params" VALUES(30,4,'depth',0.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 0}}');
INSERT INTO "trial_params" VALUES(31,4,'head',1.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 2}}');
INSERT INTO "trial_params" VALUES(32,4,'lr',0.004,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.002, "high": 0.01, "log": true}}');
INSERT INTO "trial_params" VALUES(33,4,'batch_size',6.0,'{"name": "IntDistribution", "attributes": {"log": true, "step": 1, "low": 4, "high": 12}}');
INSERT INTO "trial_params" VALUES(34,4,'zoom',0.15,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(35,4,'light',0.2,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(36,4,'weight_decay',0.05,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 0.05, "log": false}}');
INSERT INTO "trial_params" VALUES(37,5,'image_size',64.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 64, "high": 64}}');
INSERT INTO "trial_params" VALUES(38,5,'width',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 8, "high": 8}}');
INSERT INTO "trial_params" VALUES(39,5,'depth',0.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 0}}');
INSERT INTO "trial_params" VALUES(40,5,'head',2.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 2}}');
INSERT INTO "trial_params" VALUES(41,5,'lr',2.26008132426066274747e-03,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.002, "high": 0.01, "log": true}}');
INSERT INTO "trial_params" VALUES(42,5,'batch_size',12.0,'{"name": "IntDistribution", "attributes": {"log": true, "step": 1, "low": 4, "high": 12}}');
INSERT INTO "trial_params" VALUES(43,5,'zoom',3.60084996889097119776e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(44,5,'light',3.20185226554046797886e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(45,5,'weight_decay',0.05,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 0.05, "log": false}}');
INSERT INTO "trial_params" VALUES(46,6,'image_size',64.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 64, "high": 64}}');
INSERT INTO "trial_params" VALUES(47,6,'width',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 8, "high": 8}}');
INSERT INTO "trial_params" VALUES(48,6,'depth',0.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 0}}');
INSERT INTO "trial_params" VALUES(49,6,'head',1.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 2}}');
INSERT INTO "trial_params" VALUES(50,6,'lr',8.69385576776189432368e-03,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.002, "high": 0.01, "log": true}}');
INSERT INTO "trial_params" VALUES(51,6,'batch_size',5.0,'{"name": "IntDistribution", "attributes": {"log": true, "step": 1, "low": 4, "high": 12}}');
INSERT INTO "trial_params" VALUES(52,6,'zoom',2.85365255607330614573e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(53,6,'light',1.95298337618733885978e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(54,6,'weight_decay',0.05,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 0.05, "log": false}}');
INSERT INTO "trial_params" VALUES(55,7,'image_size',64.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 64, "high": 64}}');
INSERT INTO "trial_params" VALUES(56,7,'width',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 8, "high": 8}}');
INSERT INTO "trial_params" VALUES(57,7,'depth',0.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 0}}');
INSERT INTO "trial_params" VALUES(58,7,'head',1.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 2}}');
INSERT INTO "trial_params" VALUES(59,7,'lr',2.40222658511082473586e-03,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.002, "high": 0.01, "log": true}}');
INSERT INTO "trial_params" VALUES(60,7,'batch_size',4.0,'{"name": "IntDistribution", "attributes": {"log": true, "step": 1, "low": 4, "high": 12}}');
INSERT INTO "trial_params" VALUES(61,7,'zoom',2.51531390996625248135e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(62,7,'light',1.74451299170410856209e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(63,7,'weight_decay',0.05,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 0.05, "log": false}}');
INSERT INTO "trial_params" VALUES(64,8,'image_size',64.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 64, "high": 64}}');
INSERT INTO "trial_params" VALUES(65,8,'width',8.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 8, "high": 8}}');
INSERT INTO "trial_params" VALUES(66,8,'depth',0.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 0, "high": 0}}');
INSERT INTO "trial_params" VALUES(67,8,'head',1.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 1, "high": 2}}');
INSERT INTO "trial_params" VALUES(68,8,'lr',3.74352294831520890708e-03,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.002, "high": 0.01, "log": true}}');
INSERT INTO "trial_params" VALUES(69,8,'batch_size',4.0,'{"name": "IntDistribution", "attributes": {"log": true, "step": 1, "low": 4, "high": 12}}');
INSERT INTO "trial_params" VALUES(70,8,'zoom',1.26397044385615331396e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(71,8,'light',1.31365746120156778875e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.1, "high": 0.4, "log": false}}');
INSERT INTO "trial_params" VALUES(72,8,'weight_decay',0.05,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 0.05, "log": false}}');
CREATE TABLE trial_system_attributes (
	trial_system_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_system_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_system_attributes" VALUES(1,1,'fixed_params','{"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2}');
INSERT INTO "trial_system_attributes" VALUES(2,2,'fixed_params','{"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.008, "batch_size": 12, "zoom": 0.15, "light": 0.2}');
INSERT INTO "trial_system_attributes" VALUES(3,3,'fixed_params','{"image_size": 64, "width": 8, "depth": 0, "head": 2, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}');
INSERT INTO "trial_system_attributes" VALUES(4,4,'fixed_params','{"image_size": 64, "width": 8, "depth": 0, "head": 1, "lr": 0.004, "batch_size": 6, "zoom": 0.15, "light": 0.2, "weight_decay": 0.05}');
CREATE TABLE trial_user_attributes (
	trial_user_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_user_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_user_attributes" VALUES(1,1,'folder','"runs/squares-heatmap"');
INSERT INTO "trial_user_attributes" VALUES(2,1,'seed','3831201730');
INSERT INTO "trial_user_attributes" VALUES(3,1,'n_parameters','19046');
INSERT INTO "trial_user_attributes" VALUES(4,1,'latency_ms','3.054361699804421');
INSERT INTO "trial_user_attributes" VALUES(5,1,'val_AP50','0.0');
INSERT INTO "trial_user_attributes" VALUES(6,1,'epochs','4.0');
INSERT INTO "trial_user_attributes" VALUES(7,2,'folder','"runs/squares-heatmap"');
INSERT INTO "trial_user_attributes" VALUES(8,2,'seed','901243215');
INSERT INTO "trial_user_attributes" VALUES(9,2,'n_parameters','19046');
INSERT INTO "trial_user_attributes" VALUES(10,2,'latency_ms','3.500994408719938');
INSERT INTO "trial_user_attributes" VALUES(11,2,'val_AP50','0.0');
INSERT INTO "trial_user_attributes" VALUES(12,2,'epochs','4.0');
INSERT INTO "trial_user_attributes" VALUES(13,3,'folder','"runs/squares-heatmap"');
INSERT INTO "trial_user_attributes" VALUES(14,3,'base','true');
INSERT INTO "trial_user_attributes" VALUES(15,3,'seed','2968811710');
INSERT INTO "trial_user_attributes" VALUES(16,3,'n_parameters','19046');
INSERT INTO "trial_user_attributes" VALUES(17,3,'latency_ms','3.054361699804421');
INSERT INTO "trial_user_attributes" VALUES(18,3,'val_AP50','1.0');
INSERT INTO "trial_user_attributes" VALUES(19,3,'epochs','56.0');
INSERT INTO "trial_user_attributes" VALUES(20,4,'folder','"runs/squares-heatmap"');
INSERT INTO "trial_user_attributes" VALUES(21,4,'seed','3964924996');
INSERT INTO "trial_user_attributes" VALUES(22,4,'n_parameters','18454');
INSERT INTO "trial_user_attributes" VALUES(23,4,'latency_ms','4.006470852803863');
INSERT INTO "trial_user_attributes" VALUES(24,4,'val_AP50','1.0');
INSERT INTO "trial_user_attributes" VALUES(25,4,'epochs','64.0');
INSERT INTO "trial_user_attributes" VALUES(26,5,'folder','"runs/squares-heatmap"');
INSERT INTO "trial_user_attributes" VALUES(27,5,'seed','3141116543');
INSERT INTO "trial_user_attributes" VALUES(28,5,'n_parameters','19046');
INSERT INTO "trial_user_attributes" VALUES(29,5,'latency_ms','4.021220118235582');
INSERT INTO "trial_user_attributes" VALUES(30,5,'val_AP50','1.0');
INSERT INTO "trial_user_attributes" VALUES(31,5,'epochs','60.0');
INSERT INTO "trial_user_attributes" VALUES(32,6,'folder','"runs/squares-heatmap"');
INSERT INTO "trial_user_attributes" VALUES(33,6,'seed','2613022947');
INSERT INTO "trial_user_attributes" VALUES(34,6,'n_parameters','18454');
INSERT INTO "trial_user_attributes" VALUES(35,6,'latency_ms','4.128507064329782');
INSERT INTO "trial_user_attributes" VALUES(36,6,'val_AP50','1.0');
INSERT INTO "trial_user_attributes" VALUES(37,6,'epochs','60.0');
INSERT INTO "trial_user_attributes" VALUES(38,7,'folder','"runs/squares-heatmap"');
INSERT INTO "trial_user_attributes" VALUES(39,7,'seed','1874364848');
INSERT INTO "trial_user_attributes" VALUES(40,7,'n_parameters','18454');
INSERT INTO "trial_user_attributes" VALUES(41,7,'latency_ms','4.114424901404294');
INSERT INTO "trial_user_attributes" VALUES(42,7,'val_AP50','1.0');
INSERT INTO "trial_user_attributes" VALUES(43,7,'epochs','60.0');
INSERT INTO "trial_user_attributes" VALUES(44,8,'folder','"runs/squares-heatmap"');
INSERT INTO "trial_user_attributes" VALUES(45,8,'seed','161328693');
INSERT INTO "trial_user_attributes" VALUES(46,8,'n_parameters','18454');
INSERT INTO "trial_user_attributes" VALUES(47,8,'latency_ms','3.9001729705736463');
INSERT INTO "trial_user_attributes" VALUES(48,8,'val_AP50','1.0');
INSERT INTO "trial_user_attributes" VALUES(49,8,'epochs','60.0');
CREATE TABLE trial_values (
	trial_value_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	objective INTEGER NOT NULL, 
	value FLOAT, 
	value_type VARCHAR(7) NOT NULL, 
	PRIMARY KEY (trial_value_id), 
	UNIQUE (trial_id, objective), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_values" VALUES(1,1,0,0.0,'FINITE');
INSERT INTO "trial_values" VALUES(2,2,0,0.0,'FINITE');
INSERT INTO "trial_values" VALUES(3,3,0,9.33663366336633715469e-01,'FINITE');
INSERT INTO "trial_values" VALUES(4,3,1,3.05436169980442118188e+00,'FINITE');
INSERT INTO "trial_values" VALUES(5,4,0,6.83168316831683108958e-01,'FINITE');
INSERT INTO "trial_values" VALUES(6,4,1,4.00647085280386328065e+00,'FINITE');
INSERT INTO "trial_values" VALUES(7,5,0,8.11221122112211312504e-01,'FINITE');
INSERT INTO "trial_values" VALUES(8,5,1,4.02122011823558178633e+00,'FINITE');
INSERT INTO "trial_values" VALUES(9,6,0,5.46350777934936360225e-01,'FINITE');
INSERT INTO "trial_values" VALUES(10,6,1,4.12850706432978231674e+00,'FINITE');
INSERT INTO "trial_values" VALUES(11,7,0,5.06732673267326738653e-01,'FINITE');
INSERT INTO "trial_values" VALUES(12,7,1,4.11442490140429395495e+00,'FINITE');
INSERT INTO "trial_values" VALUES(13,8,0,0.717079207920792,'FINITE');
INSERT INTO "trial_values" VALUES(14,8,1,3.90017297057364631385e+00,'FINITE');
CREATE TABLE trials (
	trial_id INTEGER NOT NULL, 
	number INTEGER, 
	study_id INTEGER, 
	state VARCHAR(8) NOT NULL, 
	datetime_start DATETIME, 
	datetime_complete DATETIME, 
	PRIMARY KEY (trial_id), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "trials" VALUES(1,0,2,'COMPLETE','2026-12-21 09:31:54.941261','2026-12-21 09:31:59.026917');
INSERT INTO "trials" VALUES(2,1,2,'COMPLETE','2026-12-21 09:31:59.267980','2026-12-21 09:32:01.422879');
INSERT INTO "trials" VALUES(3,0,1,'COMPLETE','2026-12-21 09:32:01.621569','2026-12-21 09:32:08.950837');
INSERT INTO "trials" VALUES(4,1,1,'COMPLETE','2026-12-21 09:32:09.961761','2026-12-21 09:32:13.279127');
INSERT INTO "trials" VALUES(5,2,1,'COMPLETE','2026-12-21 09:32:13.428440','2026-12-21 09:32:15.391378');
INSERT INTO "trials" VALUES(6,3,1,'COMPLETE','2026-12-21 09:32:15.514771','2026-12-21 09:32:18.016490');
INSERT INTO "trials" VALUES(7,4,1,'COMPLETE','2026-12-21 09:32:18.201222','2026-12-21 09:32:21.037564');
INSERT INTO "trials" VALUES(8,5,1,'COMPLETE','2026-12-21 09:32:21.177323','2026-12-21 09:32:24.212031');
CREATE TABLE version_info (
	version_info_id INTEGER NOT NULL, 
	schema_version INTEGER, 
	library_version VARCHAR(256), 
	PRIMARY KEY (version_info_id), 
	CHECK (version_info_id=1)
);
INSERT INTO "version_info" VALUES(1,12,'5.1.0');
CREATE UNIQUE INDEX ix_studies_study_name ON studies (study_name);
CREATE INDEX ix_trials_study_id ON trials (study_id);
COMMIT;
