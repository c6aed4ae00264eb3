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
INSERT INTO "study_user_attributes" VALUES(1,1,'detection','{"format_version": 1, "setup": {"data": "15 images, 15 boxes, 1 classes [aae8b2520ef4]", "splits": "9 train, 3 val, 3 test [84d4aeb1e4ef]", "model": "small-fcos", "space": {"lr": "{\"name\": \"CategoricalDistribution\", \"attributes\": {\"choices\": [0.01]}}", "batch_size": "{\"name\": \"CategoricalDistribution\", \"attributes\": {\"choices\": [3]}}", "width": "{\"name\": \"CategoricalDistribution\", \"attributes\": {\"choices\": [16]}}", "depth": "{\"name\": \"CategoricalDistribution\", \"attributes\": {\"choices\": [0]}}", "head": "{\"name\": \"CategoricalDistribution\", \"attributes\": {\"choices\": [1]}}"}, "epochs": 15, "image size": 64, "starting weights": null}}');
CREATE TABLE trial_heartbeats (
	trial_heartbeat_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	heartbeat DATETIME NOT NULL, 
	PRIMARY KEY (trial_heartbeat_id), 
	UNIQUE (trial_id), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_heartbeats" VALUES(1,1,'2026-12-20 09:30:57');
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
INSERT INTO "trial_intermediate_values" VALUES(2,1,2,2.61056105610561028917e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(3,1,3,2.57920792079207927827e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(4,1,4,4.16831683168316868837e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(5,1,5,0.7,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(6,1,6,6.22442244224422402965e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(7,1,7,3.66336633663366328939e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(8,1,8,6.3366336633663367106e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(9,1,9,7.10891089108910856353e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(10,1,10,5.33663366336633693265e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(11,1,11,7.16831683168316802223e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(12,1,12,7.55445544554455450381e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(13,1,13,7.83168316831683197776e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(14,1,14,7.33663366336633648856e-01,'FINITE');
INSERT INTO "trial_intermediate_values" VALUES(15,1,15,0.689108910891089,'FINITE');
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
INSERT INTO "trial_params" VALUES(1,1,'lr',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [0.01]}}');
INSERT INTO "trial_params" VALUES(2,1,'batch_size',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [3]}}');
INSERT INTO "trial_params" VALUES(3,1,'width',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [16]}}');
INSERT INTO "trial_params" VALUES(4,1,'depth',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [0]}}');
INSERT INTO "trial_params" VALUES(5,1,'head',0.0,'{"name": "CategoricalDistribution", "attributes": {"choices": [1]}}');
CREATE TABLE trial_system_attributes (
	trial_system_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_system_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_user_attributes (
	trial_user_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_user_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_user_attributes" VALUES(1,1,'folder','"run_v1"');
INSERT INTO "trial_user_attributes" VALUES(2,1,'seed','2968811710');
INSERT INTO "trial_user_attributes" VALUES(3,1,'val_AP50','1.0');
INSERT INTO "trial_user_attributes" VALUES(4,1,'val_AP75','1.0');
INSERT INTO "trial_user_attributes" VALUES(5,1,'n_parameters','27111');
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
INSERT INTO "trial_values" VALUES(1,1,0,0.689108910891089,'FINITE');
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
INSERT INTO "trials" VALUES(1,0,1,'COMPLETE','2026-12-20 09:30:57.020852','2026-12-20 09:31:17.591408');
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
